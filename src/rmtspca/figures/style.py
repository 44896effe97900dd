"""The look that all figures share: colours, marks, grids of panels, and text."""

import textwrap
from collections.abc import Iterable
from itertools import cycle
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.planning.registry import COLOURS as COLOUR_NAMES
from rmtspca.benchmark.results.tables import Tables

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#808080"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)
COLOURS = dict(zip(COLOUR_NAMES, PALETTE, strict=True))  # by the name that a method declares
PALE = "#F3F3F3"  # for a background
PALE_RED = "#FDEBDD"  # for the background of what failed
MARKERS = "osD^vP<X>ph"  # more than the colours, so that a pair of both is seldom used twice
MOST_COLUMNS = 4  # of panels, which still leaves their text legible across a page
MOST_COLUMNS_BESIDE_LEGEND = 3

# In inches, with the labels of the axes.
PANEL_WIDTH = 3.2
PANEL_HEIGHT = 2.9
LEGEND_WIDTH = 3.2
LABEL_WIDTH = 3.4  # of the methods' names, to the left of their rows
ROW_HEIGHT = 0.26  # of one method
ROWS_MARGIN = 1.6  # above and below the rows together, for titles, a legend and an axis

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "pdf.fonttype": 42,  # TrueType, as many journals refuse Matplotlib's default of Type 3
}
Look = dict[str, Any]  # keywords for Matplotlib's `plot`


class NotedFigure(Figure):
    """A figure with notes on the run that it shows. They go into its caption, and not onto it."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.notes: list[str] = []

    def add_notes(self, *sentences: str) -> None:
        """Add sentences to the caption. An empty or a repeated one is left out."""
        for sentence in sentences:
            if sentence and sentence not in self.notes:
                self.notes.append(sentence)


def new_figure(width: float, height: float) -> NotedFigure:
    """Return an empty figure of this size in inches, which lays out its own panels."""
    return NotedFigure(figsize=(width, height), layout="constrained")


def panels(figure: Figure, count: int, columns: int) -> list[Axes]:
    """Add this many panels to a figure, in rows of `columns`."""
    rows = ceil(count / columns)
    return [figure.add_subplot(rows, columns, number) for number in range(1, count + 1)]


def figure_of_panels(count: int) -> tuple[NotedFigure, list[Axes]]:
    """Return a figure with room for a legend on its right, and this many panels in it."""
    rows, columns = even_grid(count, MOST_COLUMNS_BESIDE_LEGEND)
    figure = new_figure(LEGEND_WIDTH + PANEL_WIDTH * columns, PANEL_HEIGHT * (rows + 0.2))
    return figure, panels(figure, count, columns)


def figure_of_rows(panels_width: float, n_rows: int, marks_per_row: int = 1) -> NotedFigure:
    """Return a figure for labelled rows, each of which grows by a sixth for every further mark."""
    row_height = ROW_HEIGHT * (1 + (marks_per_row - 1) / 6)
    return new_figure(LABEL_WIDTH + panels_width, ROWS_MARGIN + row_height * n_rows)


def even_grid(count: int, most_columns: int = MOST_COLUMNS) -> tuple[int, int]:
    """Return the fewest rows that hold this many panels, and then the fewest columns."""
    rows = ceil(count / most_columns)
    return rows, ceil(count / rows)


def letter(axes: Axes, text: str) -> None:
    """Put a panel's letter above its top left corner."""
    axes.annotate(
        text,
        (0, 1),
        xytext=(-34, 6),
        xycoords="axes fraction",
        textcoords="offset points",
        weight="bold",
        size=12,
    )


def plain(text: str, width: int = 0, most_lines: int | None = None) -> str:
    """Return users' text so that it is never read as mathematics, wrapped if a width is given.

    `width` is in characters. What does not fit in `most_lines` is cut, and ends in an ellipsis.
    """
    if width:
        text = textwrap.fill(text, width, max_lines=most_lines, placeholder="…")
    return text.replace("$", r"\$")


def dataset_title(tables: Tables, dataset: str, width: int = 34, most_lines: int = 5) -> str:
    """Return a dataset's title, wrapped to `width` characters."""
    return plain(tables.select("datasets", dataset=dataset)["title"].item(), width, most_lines)


def title_with_technology(tables: Tables, dataset: str, width: int = 28) -> str:
    """Return a dataset's title, with its technology below if that is known."""
    title = dataset_title(tables, dataset, width)
    technology = tables.select("datasets", dataset=dataset)["technology"].item()
    if technology in ("", "simulated"):  # the title of simulated cells says so already
        return title
    return f"{title}\n({plain(technology, width)})"


def method_label(
    tables: Tables, method: str, width: int = 40, runs: pd.DataFrame | None = None
) -> str:
    """Return a method's label, wrapped. It counts the method's failed jobs among any `runs`."""
    label = tables.select("methods", method=method)["label"].item()
    if runs is not None:
        n_failed = len(runs[(runs["method"] == method) & (runs["status"] == "failed")])
        if n_failed:
            label += f" ({n_failed} {'job' if n_failed == 1 else 'jobs'} failed)"
    return plain(label, width)


def method_colours(tables: Tables, methods: Iterable[str]) -> dict[str, str]:
    """Return the declared colour of each method. The others take what is left of the palette.

    If nothing is left, they take the whole palette again.
    """
    declared = tables["methods"].set_index("method").loc[list(methods), "colour"]
    taken = {COLOURS[name] for name in declared if name}
    spare = cycle([colour for colour in PALETTE if colour not in taken] or PALETTE)
    return {method: COLOURS[name] if name else next(spare) for method, name in declared.items()}


def method_looks(tables: Tables, methods: Iterable[str]) -> dict[str, Look]:
    """Return a mark for each method. Those of controls are grey and hollow, and come last.

    A control is a method that is there for comparison only, such as a shuffle of the cells.
    """
    controls = set(tables.select("methods", family="control")["method"])
    in_order = sorted(methods, key=lambda method: method in controls)
    colours = method_colours(tables, [method for method in in_order if method not in controls])
    return {
        method: {
            "marker": marker,
            "ls": "",
            "color": colours.get(method, GREY),
            "markerfacecolor": colours.get(method, "none"),
        }
        for method, marker in zip(in_order, cycle(MARKERS), strict=False)
    }


def dataset_looks(datasets: Iterable[str]) -> dict[str, Look]:
    """Return a small mark for each dataset."""
    return {
        dataset: {"color": colour, "marker": marker, "markersize": 4.5, "ls": ""}
        for dataset, colour, marker in zip(datasets, cycle(PALETTE), cycle(MARKERS), strict=False)
    }
