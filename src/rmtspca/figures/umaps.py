"""UMAPs of one replicate after each method.

`points` are rows of detail/umaps.tsv: a cell's `x` and `y` after one method, its type and its
batch.
"""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import UNSELECTED_TRACK
from rmtspca.figures import notes, style
from rmtspca.figures.catalogue import NotRun, figure

# The strong colours of "tab20" first, then its pale ones, then twenty more.
TYPE_COLOURS = [
    *colormaps["tab20"](range(0, 20, 2)),
    *colormaps["tab20"](range(1, 20, 2)),
    *colormaps["tab20b"](range(20)),
]
# These begin unlike those of the commonest types.
BATCH_COLOURS = ["#222222", "#E6AB02", style.SKY, style.PURPLE, style.GREEN, *TYPE_COLOURS]
MOST_IN_LEGEND = 30  # entries, beside a whole figure
MOST_IN_ROW_LEGEND = 14  # entries, beside one row of panels
ROW_LEGEND_WIDTH = 22  # characters
TOTAL_DOT_AREA = 6000  # of a panel's cells, in points², so that more cells get smaller dots
DOT_AREA_RANGE = (2.5, 12)
# In inches.
MAP_SIZE = 2.7
SMALL_MAP_SIZE = 2.0  # in a figure with a row of all the methods
TITLE_HEIGHT = 0.6
COLOUR_LEGEND_WIDTH = 2.3
LEGEND_LINE_HEIGHT = 0.19


@figure(track="unselected", tables=["detail/umaps", "leaderboard_unselected"], per_dataset=True)
def umaps(tables: Tables, dataset: str) -> Figure:
    """UMAPs of one replicate.

    The same cells after each method that starts from all genes, coloured by their cell type.
    A UMAP is for the eye: no score rests on it.
    """
    points = tables.select("detail/umaps", UNSELECTED_TRACK.role, dataset=dataset)
    if points.empty:
        raise NotRun(
            f"No method has embedded all genes of {dataset}. That needs `unselected` in `tracks`, "
            "and one of its methods, such as `embed`, in `methods`."
        )
    best_first = tables.select(UNSELECTED_TRACK.table, dataset=dataset)["method"]
    methods = list(best_first[best_first.isin(points["method"])])
    colours = _colours_by_frequency(points["cell_type"], TYPE_COLOURS)
    in_legend = list(colours)[:MOST_IN_LEGEND]

    n_rows, n_columns = style.even_grid(len(methods))
    height = TITLE_HEIGHT + max(MAP_SIZE * n_rows, LEGEND_LINE_HEIGHT * len(in_legend))
    drawn = style.new_figure(COLOUR_LEGEND_WIDTH + MAP_SIZE * n_columns, height)
    for axes, method in zip(style.panels(drawn, len(methods), n_columns), methods, strict=True):
        own_points = points[points["method"] == method]
        size = float(np.clip(TOTAL_DOT_AREA / len(own_points), *DOT_AREA_RANGE))
        _draw_cells(axes, own_points, own_points["cell_type"].map(colours), size)
        axes.set_title(style.method_label(tables, method, width=34))
    drawn.legend(
        [_dot(colours[name]) for name in in_legend],
        [style.plain(name, width=28, most_lines=1) for name in in_legend],
        loc="outside right center",
    )
    drawn.suptitle(style.dataset_title(tables, dataset, width=80))
    drawn.add_notes(notes.sizes(tables, UNSELECTED_TRACK.role))
    return drawn


@figure(track="integration", tables=["detail/umaps"], per_dataset=True)
def integration_umaps(tables: Tables, dataset: str) -> Figure:
    """UMAPs after integration.

    One replicate after each method, coloured by batch above and by cell type below. The colours
    should mix above, and stay apart below. A UMAP is for the eye: no score rests on it.
    """
    points = tables.select("detail/umaps", role="integration", dataset=dataset)
    if points.empty:
        raise NotRun(
            f"{dataset} has no `batch`, or no method of the track embedded its first replicate."
        )
    controls = set(tables.select("methods", family="control")["method"])
    # The controls come first.
    methods = sorted(points["method"].unique(), key=lambda method: method not in controls)

    drawn = style.new_figure(COLOUR_LEGEND_WIDTH + SMALL_MAP_SIZE * len(methods), 2 * MAP_SIZE)
    upper, lower = drawn.subfigures(2, squeeze=False)[:, 0]
    _draw_row(upper, points, methods, "batch", BATCH_COLOURS)
    _draw_row(lower, points, methods, "cell_type", TYPE_COLOURS)
    for axes, method in zip(upper.axes, methods, strict=True):
        axes.set_title(style.method_label(tables, method, width=22))
    drawn.suptitle(style.dataset_title(tables, dataset, width=80))
    return drawn


def _draw_row(
    row: SubFigure, points: pd.DataFrame, methods: list[str], column: str, palette: list[Any]
) -> None:
    """Draw a panel for each method, coloured by one column, and a legend of the commonest."""
    colours = _colours_by_frequency(points[column], palette)
    for axes, method in zip(row.subplots(1, len(methods), squeeze=False)[0], methods, strict=True):
        own_points = points[points["method"] == method]
        _draw_cells(axes, own_points, own_points[column].map(colours), size=4)
    in_legend = list(colours)[:MOST_IN_ROW_LEGEND]
    # Every legend is padded to one width, so that the rows of panels line up.
    names = [style.plain(name, ROW_LEGEND_WIDTH, most_lines=1) for name in in_legend]
    row.legend(
        [_dot(colours[name]) for name in in_legend],
        [name.ljust(ROW_LEGEND_WIDTH) for name in names],
        loc="outside right center",
        labelspacing=0.2,
        prop={"family": "monospace", "size": 7.5},
    )


def _draw_cells(axes: Axes, points: pd.DataFrame, colours: pd.Series, size: float) -> None:
    """Draw cells at their `x` and `y`, in a frame without ticks."""
    axes.scatter(points["x"], points["y"], s=size, c=list(colours), lw=0, rasterized=True)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#CCCCCC")


def _colours_by_frequency(values: pd.Series, palette: list[Any]) -> dict[str, Any]:
    """Give the commonest value the first colour, and so on."""
    return dict(zip(values.value_counts().index, cycle(palette), strict=False))


def _dot(colour: Any) -> Line2D:
    """Return a legend's mark for one colour."""
    return Line2D([], [], marker="o", ls="", color=colour)
