"""Every method of the paper's track, on each dataset and each score that asks to be plotted.

A *board* is a track's leaderboard: see boards.py.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import PAPER_TRACK, Score, runs_of
from rmtspca.figures import boards, marks, notes, style
from rmtspca.figures.axes import (
    LEAST_SECONDS,
    log_axis,
    method_axis,
    percent_axis,
    round_ticks,
    zero_line,
)
from rmtspca.figures.catalogue import figure

COST_LABELS = {
    "dimensions": "dimensions",
    "cpu_seconds": "CPU seconds",
    "peak_memory_mb": "memory, MB",
}
WIDE_TICKS = (-1000, -100, -50, 0, 50, 100)  # for an axis that is linear up to 100%
SCORE_WIDTH = 1.9  # of a panel, in inches
COST_WIDTH = 1.3


@figure(track="paper", tables=["leaderboard", "runs"], opening=2)
def leaderboard(tables: Tables) -> Figure:
    """Leaderboard.

    Every method on the same selected genes, in the order of its overall rank. Gains and
    differences are paired with PCA by replicate. Noise reduction is measured only where a method
    has biwhitened loadings.
    """
    board = boards.scored_board(tables, PAPER_TRACK)
    methods = list(board.summary.index)
    scores = [score for score in board.scores if score.plot]
    costs = [column for column in COST_LABELS if board.rows[column].notna().any()]
    looks = style.dataset_looks(board.datasets)

    widths = [SCORE_WIDTH] * len(scores) + [COST_WIDTH] * len(costs)
    drawn = style.figure_of_rows(sum(widths), len(methods), len(looks))
    panels = drawn.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[0]
    drawn.add_notes(notes.spread(board.replicate_counts, "error bars", notes.T_INTERVALS))

    for axes, score in zip(panels[: len(scores)], scores, strict=True):
        means = score.unit_factor * board.by_dataset(score.name, methods)
        intervals = score.unit_factor * board.by_dataset(f"{score.name}_ci", methods)
        marks.marks_in_rows(axes, means, intervals, looks)
        _score_axis(axes, score)
        if score.linear_within and max(np.abs(axes.get_xlim())) > score.linear_within:
            drawn.add_notes(
                f"The axis of the {score.label} is logarithmic beyond ±{score.linear_within:g}%."
            )
    for axes, column in zip(panels[len(scores) :], costs, strict=True):
        # The floor is meant for the times. Dimensions and megabytes lie far above it.
        medians = board.by_dataset(column, methods).clip(lower=LEAST_SECONDS)
        no_intervals = medians * np.nan
        marks.marks_in_rows(axes, medians, no_intervals, looks)
        log_axis(axes, COST_LABELS[column])
        axes.tick_params(axis="x", labelsize=8)

    for axes in panels:
        marks.stripe_rows(axes, len(methods))
    for height, row in enumerate(board.summary.itertuples()):
        marks.warn_in_row(panels[0], height, boards.status_of(row))
    method_axis(panels[0], tables, methods)
    marks.dataset_legend(drawn, tables, looks, most_columns=len(widths))
    drawn.add_notes(
        notes.sizes(tables, PAPER_TRACK.role),
        notes.tuning(tables, methods),
        notes.failures(tables, runs_of(tables, PAPER_TRACK)),
    )
    return drawn


def _score_axis(axes: Axes, score: Score) -> None:
    """Label and scale a panel's x axis as its score declares."""
    label = style.plain(boards.heading_of(score), width=24)
    if score.linear_within:
        wide_ticks = WIDE_TICKS if score.linear_within >= 100 else ()
        percent_axis(
            axes,
            label,
            linear_within=score.linear_within,
            linear_decades=np.log10(score.linear_within),
            wide_ticks=wide_ticks,
        )
        return
    axes.set_xlabel(label)
    round_ticks(axes, most=4)
    axes.tick_params(axis="x", labelsize=8)
    if score.is_comparison:
        zero_line(axes)
