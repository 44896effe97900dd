"""Drawing one figure into its files."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.planning.declarations import import_file
from rmtspca.benchmark.results.tables import Tables
from rmtspca.common.atomic import atomic_path
from rmtspca.figures import style
from rmtspca.figures.catalogue import NotRun

PNG_DOTS_PER_INCH = 130  # enough for a screen
PDF_DOTS_PER_INCH = 300  # of clouds of points, which are pictures in a PDF; journals ask for this


class Rendered(NamedTuple):
    """What the report must know of a figure, beside its picture."""

    not_run: str  # the reason, if the config leaves out what it shows
    notes: str  # for its caption


def draw(file: str, function: str, tables: Tables, dataset: str = "") -> Figure:
    """Call a figure's function, with the dataset if it is drawn for each."""
    draw_figure = getattr(import_file(located(file)), function)
    return draw_figure(tables, dataset) if dataset else draw_figure(tables)


def render(entry: dict[str, Any], tables: Tables, folder: Path, with_pdf: bool = True) -> Rendered:
    """Write the PNG of the figure whose `Entry.as_params` are given, and its PDF if `with_pdf`.

    If the figure is not run, they hold one line that says why.
    """
    not_run = ""
    with matplotlib.rc_context(style.STYLE):
        try:
            if entry["track"] and entry["track"] not in tables.setting("tracks"):
                raise NotRun(f"`tracks` does not list `{entry['track']}`.")
            drawn = draw(entry["file"], entry["function"], tables, entry["dataset"])
        except NotRun as reason:
            not_run = str(reason)
            drawn = Figure(figsize=(9, 0.4))
            drawn.text(
                0.01, 0.5, style.plain(f"{entry['name']} was not run: {reason}"), va="center"
            )
        _write_png(drawn, folder / f"{entry['name']}.png")
        if with_pdf:
            _write_pdf(drawn, folder / f"{entry['name']}.pdf")
    notes = drawn.notes if isinstance(drawn, style.NotedFigure) else []
    return Rendered(not_run=not_run, notes=" ".join(notes))


def _write_png(drawn: Figure, path: Path) -> None:
    """Lay the figure out and write it, in one pass where `savefig` would take two."""
    drawn.set_dpi(PNG_DOTS_PER_INCH)
    with atomic_path(path) as draft:
        FigureCanvasAgg(drawn).print_png(draft)


def _write_pdf(drawn: Figure, path: Path) -> None:
    """Write the figure in the layout of its PNG, and with no date, so that it is repeatable."""
    drawn.set_layout_engine(None)
    with atomic_path(path) as draft:
        drawn.savefig(draft, dpi=PDF_DOTS_PER_INCH, metadata={"CreationDate": None})
