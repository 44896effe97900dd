"""Drawing one figure of the catalogue into its two files."""

from importlib import import_module
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.common.atomic import atomic_path
from rmtspca.figures.catalogue import DESIGN, entry
from rmtspca.figures.style import STYLE


def draw(tables: Tables, name: str) -> Figure:
    module, function = entry(name).drawn_by.split(".")
    dataset = [name.removeprefix(DESIGN)] if name.startswith(DESIGN) else []
    return getattr(import_module(f"rmtspca.figures.{module}"), function)(tables, *dataset)


def render(results: Path, name: str) -> None:
    with matplotlib.rc_context(STYLE):
        figure = draw(Tables(results / "tables"), name)
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            with atomic_path(results / f"figures/{name}.{suffix}") as draft:
                figure.savefig(draft, dpi=130, metadata=metadata)
            figure.set_layout_engine("none")  # the second file keeps the layout of the first
