"""The tracks of a whole study, on each dataset: integration, label transfer and denoising.

A *board* is a track's leaderboard: see boards.py. A *look* is the keywords of a mark or a line, for
Matplotlib's `plot`.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import (
    DENOISING_TRACK,
    INTEGRATION_TRACK,
    TRANSFER_TRACK,
    runs_of,
)
from rmtspca.figures import boards, marks, notes, style
from rmtspca.figures.axes import LEAST_SECONDS, log_axis, round_ticks, row_axis
from rmtspca.figures.catalogue import figure

SCORE_WIDTH = 2  # of a panel of label transfer, in inches
RANGE_MARGIN = 0.02  # by which its axis may reach beyond 0 and 1
LEAST_SHARE_SPAN = 0.15  # of that axis, so that a small difference does not look large
# A mark below this share of the best one would squeeze the others together.
LEAST_SHOWN_BIOLOGY = 0.65
LEAST_SHOWN_GAIN = -0.3  # a loss of 0.3 times the best gain
LEAST_SPAN = 0.05  # of a y axis, so that a small difference does not look large
Y_MARGIN = 0.08  # of that span, above and below the marks
EDGE_ROOM = 0.12  # of that span, added below for the marks that are moved there


@figure(track="integration", tables=["leaderboard_integration", "runs"], opening=3)
def integration(tables: Tables) -> Figure:
    """Batches: biology against mixing.

    Biology is the mean of four scores of the cell types, and mixing that of two scores of the
    batches. The upper right is best. Hollow marks are controls: the uncorrected embeddings keep
    the batches apart, and the shuffle mixes them and keeps nothing. A mark with an arrow lies
    below its panel.
    """
    board = boards.scored_board(tables, INTEGRATION_TRACK)
    looks = _looks(tables, board)
    drawn, panels = _figure_of_datasets(tables, board, looks)
    for dataset, axes in panels.items():
        rows = board.rows.xs(dataset)
        points = pd.DataFrame(
            {
                "x": rows["mixing"],
                "x_interval": rows["mixing_ci"],
                "y": rows["biology"],
                "y_interval": rows["biology_ci"],
            }
        )
        _draw_points(axes, points, looks, LEAST_SHOWN_BIOLOGY)
        axes.set(xlabel="mixing of the batches", ylabel="biology kept")
    return drawn


@figure(track="denoising", tables=["leaderboard_denoising", "runs"], opening=3)
def denoising(tables: Tables) -> Figure:
    """Denoising: the gain against CPU time.

    The gain is the likelihood of a tenth of the molecules, which no method saw, beyond that of
    each gene's mean share. The upper left is best. Hollow marks are controls, and a mark with an
    arrow lies below its panel. The time leaves out imports and compilation.
    """
    board = boards.scored_board(tables, DENOISING_TRACK)
    looks = _looks(tables, board)
    drawn, panels = _figure_of_datasets(tables, board, looks)
    for dataset, axes in panels.items():
        rows = board.rows.xs(dataset)
        points = pd.DataFrame(
            {
                "x": rows["cpu_seconds"].clip(lower=LEAST_SECONDS),
                "x_interval": np.nan,
                "y": rows["likelihood_gain"],
                "y_interval": rows["likelihood_gain_ci"],
            }
        )
        _draw_points(axes, points, looks, LEAST_SHOWN_GAIN)
        log_axis(axes, "CPU seconds")
        axes.set_ylabel("gain, nats per molecule")
    return drawn


@figure(track="transfer", tables=["leaderboard_transfer", "runs"], opening=3)
def transfer(tables: Tables) -> Figure:
    """Labels for new cells.

    Each batch in turn is the query, and all other cells are its reference. A sorted query has one
    cell type, and a panel only some of the genes. The AUC says how well the cells of a type that
    was taken out of the reference stand out; chance is 0.5. Further right is better.
    """
    board = boards.scored_board(tables, TRANSFER_TRACK)
    looks = _looks(tables, board)
    # Here a row is a dataset, and its marks are larger than a method's row has them.
    drawn = style.figure_of_rows(
        SCORE_WIDTH * len(board.scores), len(board.datasets), marks_per_row=3 * len(looks)
    )
    panels = drawn.subplots(1, len(board.scores), sharey=True, squeeze=False)[0]
    for axes, score in zip(panels, board.scores, strict=True):
        means = score.unit_factor * board.by_dataset(score.name, list(looks)).T
        intervals = score.unit_factor * board.by_dataset(f"{score.name}_ci", list(looks)).T
        marks.marks_in_rows(axes, means, intervals, looks)
        marks.stripe_rows(axes, len(board.datasets))
        axes.set_xlabel(style.plain(boards.heading_of(score), width=26))
        _limit_share_axis(axes, score.unit_factor)
        round_ticks(axes, most=4)
    titles = [style.dataset_title(tables, name, width=24, most_lines=3) for name in board.datasets]
    row_axis(panels[0], titles)
    handles = marks.method_handles(tables, looks, runs_of(tables, TRANSFER_TRACK))
    drawn.legend(handles=handles, loc="outside upper center", ncols=len(board.scores))
    drawn.add_notes(*_notes(tables, board))
    return drawn


def _limit_share_axis(axes: Axes, whole: int) -> None:
    """Keep the x axis near 0 to `whole`, which intervals may pass, and not too short.

    `whole` is 100 for percentages, and 1 for shares.
    """
    low, high = axes.get_xlim()
    margin = RANGE_MARGIN * whole
    high = min(high + margin, whole + margin)
    low = min(low, high - LEAST_SHARE_SPAN * whole)
    axes.set_xlim(max(low, -margin), high)


def _figure_of_datasets(
    tables: Tables, board: boards.Board, looks: dict[str, style.Look]
) -> tuple[Figure, dict[str, Axes]]:
    """Return a figure with its legend and its notes, and a titled panel for each dataset."""
    drawn, panels = style.figure_of_panels(len(board.datasets))
    panel_of = dict(zip(board.datasets, panels, strict=True))
    for dataset, axes in panel_of.items():
        axes.set_title(style.dataset_title(tables, dataset))
    handles = marks.method_handles(tables, looks, runs_of(tables, board.track))
    drawn.legend(handles=handles, loc="outside right upper")
    drawn.add_notes(*_notes(tables, board))
    return drawn, panel_of


def _draw_points(
    axes: Axes, points: pd.DataFrame, looks: dict[str, style.Look], least_share: float
) -> None:
    """Draw each method's `x` and `y` with their intervals.

    `points` is indexed by method, and has the half-widths `x_interval` and `y_interval`.
    A point whose y is below `least_share` of the greatest goes to the bottom edge, with its value.
    """
    points = points.dropna(subset=["x", "y"])
    if points.empty:
        marks.write_in_empty(axes, "No method has both values")
        return
    greatest = points["y"].max()
    # The greatest itself is always shown, even if it is negative.
    is_far_below = (points["y"] < least_share * greatest) & (points["y"] < greatest)
    shown = points[~is_far_below]
    for method, point in shown.iterrows():
        errors = {"xerr": point["x_interval"], "yerr": point["y_interval"]}
        axes.errorbar(point["x"], point["y"], elinewidth=0.8, **errors, **looks[method])

    reach = shown["y_interval"].fillna(0)
    low = (shown["y"] - reach).min()
    high = (shown["y"] + reach).max()
    span = max(high - low, LEAST_SPAN)
    bottom = low - Y_MARGIN * span
    if is_far_below.any():
        bottom -= EDGE_ROOM * span
    axes.set_ylim(bottom, low + (1 + Y_MARGIN) * span)
    for method, point in points[is_far_below].iterrows():
        place = (point["x"], bottom + EDGE_ROOM * span / 2)
        axes.plot(*place, **looks[method])
        is_on_left = point["x"] < points["x"].median()
        axes.annotate(
            f"↓ {boards.number(point['y'], digits=2)}",
            place,
            xytext=(6 if is_on_left else -6, 0),
            textcoords="offset points",
            ha="left" if is_on_left else "right",
            va="center",
            size=7.5,
        )


def _looks(tables: Tables, board: boards.Board) -> dict[str, style.Look]:
    """Return a mark for each method that ran or failed, which does not depend on its rank."""
    looks = style.method_looks(tables, sorted(board.tried.index))
    return marks.faint_if_incomplete(looks, board.summary["complete"])


def _notes(tables: Tables, board: boards.Board) -> list[str]:
    """Return the notes that all three figures have."""
    return [
        notes.spread(board.replicate_counts, "error bars", notes.T_INTERVALS),
        "" if board.tried["complete"].all() else "A faint mark is of an incomplete method.",
        notes.sizes(tables, board.track.role),
        notes.cuts(tables, board.tried.index),
        notes.failures(tables, runs_of(tables, board.track)),
    ]
