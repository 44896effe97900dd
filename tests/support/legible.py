"""Whether a figure's text can be read."""

from itertools import combinations

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from rmtspca.benchmark.planning.declarations import declared_in, python_files
from rmtspca.benchmark.results.layout import GROUPS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.catalogue import OWN_FOLDER, Entry
from rmtspca.figures.render import draw
from rmtspca.figures.style import STYLE

FIGURES = [
    entry for file in python_files([OWN_FOLDER]) for entry in declared_in(file, "figure", Entry)
]
LONG_TITLE = 'Tom\'s <b>"cells"</b> $\\x$ & co, from the second donor of the pilot study'


class DeclaredTables(Tables):
    """A figure's job may start before any other table is there."""

    def __init__(self, folder, entry):
        self.declared = {*GROUPS["design"], *entry.tables}
        super().__init__(folder)

    def __getitem__(self, name):
        assert name in self.declared
        return super().__getitem__(name)


def unreadable_text(draw_figure):
    """Draw a figure, and return its texts that leave the page and the pairs that overlap."""
    boxes = {}
    draw_text = Text.draw

    def draw_and_measure(text, renderer):
        if text.get_visible() and text.get_text():
            boxes[text] = Text.get_window_extent(text, renderer).padded(-1.5)
        draw_text(text, renderer)

    with matplotlib.rc_context(STYLE), pytest.MonkeyPatch.context() as patch:
        figure = draw_figure()
        FigureCanvasAgg(figure).draw()
        figure.set_layout_engine("none")
        patch.setattr(Text, "draw", draw_and_measure)  # some texts exist only while they are drawn
        figure.canvas.draw()
    assert len(boxes) > 5
    outside = [text for text, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4]
    return outside + [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]


def assert_legible(folder, entry):
    """Check one figure of the run `tiny`, drawn from nothing but the tables that it declares."""
    dataset = "planted" if entry.per_dataset else ""
    name = f"{entry.name}_{dataset}" if dataset else entry.name
    assert (folder / f"results/tiny/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    tables = DeclaredTables(folder / "results/tiny/tables", entry)
    assert unreadable_text(lambda: draw(entry.file, entry.function, tables, dataset)) == []
