"""Drawing one figure into its two files."""

import runpy
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.common.atomic import atomic_path
from rmtspca.figures.catalogue import NotRun
from rmtspca.figures.style import STYLE, plain

DOTS_PER_INCH = 130
_names_in = cache(runpy.run_path)


def draw(file: str, function: str, tables: Tables, dataset: str = "") -> Figure:
    return _names_in(file)[function](tables, *filter(None, [dataset]))


def render(
    file: str, entry: dict[str, Any], tables: Tables, folder: Path, with_pdf: bool = True
) -> str:
    """Returns why the figure was not run, if it was not. Its files then hold that one line."""
    with matplotlib.rc_context(STYLE):
        try:
            if entry["track"] and entry["track"] not in tables.setting("tracks"):
                raise NotRun(f"`tracks` does not list `{entry['track']}`.")
            figure, reason = draw(file, entry["function"], tables, entry["dataset"]), ""
        except NotRun as not_run:
            figure, reason = Figure(figsize=(9, 0.4)), str(not_run)
            figure.text(0.01, 0.5, plain(f"{entry['name']} was not run: {reason}"), va="center")
        figure.set_dpi(DOTS_PER_INCH)
        with atomic_path(folder / f"{entry['name']}.png") as draft:
            FigureCanvasAgg(figure).print_png(draft)  # `savefig` would draw everything twice
        if with_pdf:
            figure.set_layout_engine(None)  # keeps the layout of the picture
            with atomic_path(folder / f"{entry['name']}.pdf") as draft:
                figure.savefig(draft, dpi=DOTS_PER_INCH, metadata={"CreationDate": None})
    return reason
