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


def assert_legible(folder, entry):
    dataset = "planted" * entry.per_dataset
    name = f"{entry.name}_planted" if dataset else entry.name
    assert (folder / f"results/tiny/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    with matplotlib.rc_context(STYLE), pytest.MonkeyPatch.context() as patch:
        figure = draw(
            entry.file,
            entry.function,
            DeclaredTables(folder / "results/tiny/tables", entry),
            dataset,
        )
        FigureCanvasAgg(figure).draw()
        figure.set_layout_engine("none")
        extents, draw_text = {}, Text.draw
        patch.setattr(
            Text,
            "draw",
            lambda text, renderer: (
                extents.update({text: Text.get_window_extent(text, renderer)}),
                draw_text(text, renderer),
            ),
        )
        figure.canvas.draw()
    boxes = {
        text: box.padded(-1.5)
        for text, box in extents.items()
        if text.get_visible() and text.get_text()
    }
    assert len(boxes) > 5
    assert [
        text for text, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4
    ] == []
    assert [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])] == []
