"""What several figures draw: bars, rows of marks, and the reason for a gap.

A *look* is the keywords of a mark or a line, for Matplotlib's `plot`.
"""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rmtspca.benchmark.results.intervals import LEAST_REPLICATES, means_of
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.axes import dataset_axis
from rmtspca.linalg.matrices import Array

GROUP_WIDTH = 0.8  # of the bars or marks that share a tick, where ticks are 1 apart
ABOVE_MARKS = 0.28  # how far from a row's middle a warning clears its marks
FAINT = 0.35  # the opacity of an incomplete method's mark


def offsets_in_group(count: int) -> Array:
    """Return evenly spaced offsets from a tick, for this many bars or marks."""
    return GROUP_WIDTH * ((np.arange(count) + 0.5) / count - 0.5)


def grouped_bars(
    axes: Axes, tables: Tables, rows: pd.DataFrame, value: str, colours: Mapping[str, str]
) -> None:
    """Draw the mean of a column as a bar for each method of `colours`, grouped by dataset.

    `rows` has a row for each dataset, method and replicate, and `value` names the column.
    A bar has ± 2 standard errors, or the points of its replicates if it has too few for that.
    A red cross stands for a bar that is missing.
    """
    datasets = list(tables["datasets"]["dataset"])
    for offset, (method, colour) in zip(
        offsets_in_group(len(colours)), colours.items(), strict=True
    ):
        own_rows = rows[rows["method"] == method]
        means = means_of(own_rows.groupby("dataset")[value]).reindex(datasets)
        centres = pd.Series(np.arange(len(datasets)) + offset, index=datasets)
        axes.bar(
            centres,
            means["mean"],
            GROUP_WIDTH / len(colours),
            yerr=2 * means["standard_error"],
            color=colour,
            error_kw={"lw": 0.8},
        )
        few = own_rows[own_rows["dataset"].map(means["replicates"]) < LEAST_REPLICATES]
        axes.plot(centres[few["dataset"]], few[value], ".", color=style.BLACK, markersize=3)
        along_bottom = axes.get_xaxis_transform()
        for centre in centres[means["mean"].isna()]:
            axes.text(centre, 0.02, "×", ha="center", color=style.RED, transform=along_bottom)
    dataset_axis(axes, tables, datasets)


def marks_in_rows(
    axes: Axes, means: pd.DataFrame, intervals: pd.DataFrame, looks: Mapping[str, style.Look]
) -> None:
    """Draw each row of `means` at its own height, with a mark for each column that has a look.

    `intervals` has the half-widths of the error bars, in the same shape.
    """
    for offset, (column, look) in zip(offsets_in_group(len(looks)), looks.items(), strict=True):
        heights = np.arange(len(means)) + offset
        axes.errorbar(means[column], heights, xerr=intervals[column], elinewidth=0.8, **look)


def stripe_rows(axes: Axes, count: int) -> None:
    """Shade every other one of `count` rows, to lead the eye across."""
    for row in range(0, count, 2):
        axes.axhspan(row - 0.5, row + 0.5, color=style.PALE, lw=0, zorder=0)


def warn_in_row(axes: Axes, row: int, text: str) -> None:
    """Tint a method's row, and write a few red words at its left end. No text, no warning."""
    if not text:
        return
    axes.axhspan(row - 0.5, row + 0.5, color=style.PALE_RED, lw=0, zorder=0.5)
    along_left = axes.get_yaxis_transform()
    height = row - ABOVE_MARKS
    axes.text(0.02, height, text, va="center", size=7, color=style.RED, transform=along_left)


def faint_if_incomplete(
    looks: dict[str, style.Look], is_complete: pd.Series
) -> dict[str, style.Look]:
    """Return the methods' marks, faint for those that failed somewhere or lack a dataset."""
    return {
        method: look if is_complete[method] else look | {"alpha": FAINT}
        for method, look in looks.items()
    }


def explain_empty(axes: Axes, gaps: pd.DataFrame) -> None:
    """Write in a panel why it has nothing to show. A failure among the `gaps` comes first.

    `gaps` has the `status` and the `reason` of the jobs that gave nothing. If it is empty, the
    panel says "Not run".
    """
    reason = "Not run"
    if not gaps.empty:
        gap = gaps.sort_values("status").iloc[0]  # "failed" sorts before "skipped"
        reason = f"{gap['status'].capitalize()}: {gap['reason']}"
    write_in_empty(axes, textwrap.shorten(reason, 160, placeholder=" …"))


def write_in_empty(axes: Axes, text: str) -> None:
    """Write red text in the middle of a panel, and take away its ticks."""
    axes.text(
        0.5,
        0.5,
        style.plain(text, width=32),
        ha="center",
        va="center",
        size=8,
        color=style.RED,
        transform=axes.transAxes,
        in_layout=False,
    )
    axes.tick_params(which="both", length=0, labelbottom=False, labelleft=False)


def method_handles(
    tables: Tables, looks: Mapping[str, style.Look], runs: pd.DataFrame
) -> list[Line2D]:
    """Return the entries of a legend of methods, which name those that failed in `runs`."""
    return [
        Line2D([], [], label=style.method_label(tables, method, width=32, runs=runs), **look)
        for method, look in looks.items()
    ]


def dataset_legend(
    figure: Figure, tables: Tables, looks: Mapping[str, style.Look], most_columns: int
) -> None:
    """Put a legend of the datasets above a figure."""
    handles = [
        Line2D([], [], label=style.dataset_title(tables, dataset, width=30), **look)
        for dataset, look in looks.items()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(looks), most_columns))
