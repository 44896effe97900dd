"""Who wins each track over all datasets: methods in rows, and scores and costs in columns.

A *board* is a track's leaderboard: see boards.py. A *cell* here is one of the drawn table.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import TRACKS, runs_of
from rmtspca.figures import boards, notes, style
from rmtspca.figures.axes import method_axis
from rmtspca.figures.catalogue import figure

# In inches.
RANK_WIDTH = 1.1
DATASET_WIDTH = 0.33
VALUE_WIDTH = 0.9

CELL_WIDTH = 0.94  # of its column, which leaves a gap
CELL_HEIGHT = 0.86  # of its row
DARKEST = 0.55  # of a colour map, on which black text is still legible
MEANING = (
    "Methods are in the order of their mean rank over the datasets and the scores in bold, taken "
    "on the replicates that all of them have. In each column, a better place is darker."
)


class _Column(NamedTuple):
    """One column of cells, with a value for each method."""

    heading: str
    values: pd.Series  # indexed by method
    as_text: Callable[[float], str]
    sign: int  # 1 if more is better, −1 if less is, and 0 if neither
    is_bold: bool = False


class _Group(NamedTuple):
    """Columns that stand together, in one colour."""

    name: str
    columns: list[_Column]
    colour_map: str
    column_width: float = VALUE_WIDTH


@figure(track="paper", tables=["leaderboard", "runs"], opening=1)
def overview_paper(tables: Tables) -> Figure:
    """Who wins on the same selected genes?"""
    return _overview(tables, "paper")


@figure(track="unselected", tables=["leaderboard_unselected", "runs"], opening=1)
def overview_unselected(tables: Tables) -> Figure:
    """Who wins from all genes?"""
    return _overview(tables, "unselected")


@figure(track="integration", tables=["leaderboard_integration", "runs"], opening=1)
def overview_integration(tables: Tables) -> Figure:
    """Who wins at integration?"""
    return _overview(tables, "integration")


@figure(track="transfer", tables=["leaderboard_transfer", "runs"], opening=1)
def overview_transfer(tables: Tables) -> Figure:
    """Who wins at label transfer?"""
    return _overview(tables, "transfer")


@figure(track="denoising", tables=["leaderboard_denoising", "runs"], opening=1)
def overview_denoising(tables: Tables) -> Figure:
    """Who wins at denoising?"""
    return _overview(tables, "denoising")


def _overview(tables: Tables, track: str) -> Figure:
    """Draw the bars of the overall rank, and beside them each group of columns."""
    board = boards.scored_board(tables, TRACKS[track])
    summary = board.tried
    groups = [_dataset_ranks(tables, board), _scores(board), _costs(board)]
    groups = [group for group in groups if group.columns]
    widths = [RANK_WIDTH, *(group.column_width * len(group.columns) for group in groups)]

    drawn = style.figure_of_rows(sum(widths), len(summary))
    rank_panel, *group_panels = drawn.subplots(1, len(widths), sharey=True, width_ratios=widths)
    _draw_ranks(rank_panel, summary)
    for axes, group in zip(group_panels, groups, strict=True):
        _draw_group(axes, group, summary)
    method_axis(rank_panel, tables, list(summary.index))
    for axes in drawn.axes:
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0, labeltop=True, labelbottom=False)

    drawn.add_notes(
        MEANING,
        "" if summary["complete"].all() else "A method that failed or lacks a dataset has no rank.",
        f"Replicates of each dataset: {notes.span(board.replicate_counts)}.",
        notes.tuning(tables, summary.index),
        notes.cuts(tables, summary.index),
        notes.failures(tables, runs_of(tables, board.track)),
    )
    return drawn


def _dataset_ranks(tables: Tables, board: boards.Board) -> _Group:
    """Return the rank on each dataset, if there are several."""
    ranks = board.by_dataset("overall_rank", list(board.summary.index)).dropna(axis=1, how="all")
    columns = [
        _Column(
            heading=style.dataset_title(tables, dataset, width=22, most_lines=2),
            values=ranks[dataset],
            as_text=partial(boards.number, digits=1),
            sign=-1,
        )
        for dataset in ranks
    ]
    return _Group("rank", columns if len(columns) > 1 else [], "Blues", DATASET_WIDTH)


def _scores(board: boards.Board) -> _Group:
    """Return the scores that are ranked or that ask to be plotted."""
    columns = [
        _Column(
            heading=style.plain(boards.heading_of(score), width=12, most_lines=5),
            values=board.summary[score.name],
            as_text=partial(boards.score_text, score),
            sign=score.sign,
            is_bold=score.ranked,
        )
        for score in board.scores
        if score.ranked or score.plot
    ]
    name = "mean over the datasets" if len(board.datasets) > 1 else "mean"
    return _Group(name, columns, "Greens")


def _costs(board: boards.Board) -> _Group:
    """Return the dimensions, the time and the memory, as far as they were measured."""
    summary = board.summary
    whole_number = partial(boards.number, digits=0)
    columns = [
        _Column("dimensions", summary["dimensions"], whole_number, sign=0),
        _Column("CPU\nseconds", summary["cpu_seconds"], boards.seconds, sign=-1),
        _Column("peak\nmemory, MB", summary["peak_memory_mb"], whole_number, sign=-1),
    ]
    return _Group("cost", [column for column in columns if column.values.notna().any()], "Oranges")


def _draw_ranks(axes: Axes, summary: pd.DataFrame) -> None:
    """Draw a bar for each ranked method, longest for the best, or else say why it has none."""
    n_ranked = summary["overall_rank"].count()
    for height, row in enumerate(summary.itertuples()):
        if pd.isna(row.overall_rank):
            axes.text(0.03, height, boards.status_of(row), va="center", size=8, color=style.RED)
            continue
        length = (n_ranked + 1 - row.overall_rank) / n_ranked  # 1 for the first, 1/n for the last
        axes.barh(height, length, height=CELL_HEIGHT, color=colormaps["Blues"](DARKEST))
        axes.text(0.03, height, boards.number(row.overall_rank, digits=1), va="center", size=8)
    axes.set_xlim(0, 1)
    axes.set_xticks([0.5], ["overall rank"], size=8, weight="bold")


def _draw_group(axes: Axes, group: _Group, summary: pd.DataFrame) -> None:
    """Draw a group's cells, each with its value, and shaded by its place in its column."""
    for place, column in enumerate(group.columns):
        values = column.values[summary.index]
        merits = _merits(values.where(summary["complete"]), column)
        for height, method in enumerate(summary.index):
            if pd.isna(values[method]):
                continue
            colour = colormaps[group.colour_map](DARKEST * merits[method])
            if np.isnan(merits[method]):
                colour = style.PALE
            corner = (place - CELL_WIDTH / 2, height - CELL_HEIGHT / 2)
            axes.add_patch(Rectangle(corner, CELL_WIDTH, CELL_HEIGHT, color=colour, lw=0))
            text = column.as_text(values[method])
            axes.text(place, height, text, ha="center", va="center", size=7.5)

    rotation = 90 if group.column_width < VALUE_WIDTH else 0
    headings = [column.heading for column in group.columns]
    axes.xaxis.tick_top()
    axes.set_xticks(range(len(headings)), headings, size=8, rotation=rotation, linespacing=1)
    for label, column in zip(axes.get_xticklabels(), group.columns, strict=True):
        label.set_fontweight("bold" if column.is_bold else "normal")
    axes.set(xlim=(-0.5, len(headings) - 0.5), xlabel=group.name)


def _merits(values: pd.Series, column: _Column) -> pd.Series:
    """Return each value's rank as a share, up to 1 for the best, or NaN if none is better.

    Values that read the same as text share their rank.
    """
    if column.sign == 0 or values.count() < 2:  # there is no better and no worse
        return values * np.nan
    as_shown = values.groupby(values.map(column.as_text)).transform("mean")
    return (column.sign * as_shown).rank(pct=True)
