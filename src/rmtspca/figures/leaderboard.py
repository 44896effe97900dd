"""Every method side by side, on each metric that asks to be plotted."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.axes import method_axis, percent_axis
from rmtspca.figures.catalogue import figure

COSTS = {"cpu_seconds": "CPU seconds", "peak_memory_mb": "peak memory, MB"}


@figure(track="paper", tables=["leaderboard", "runs"], opening=1)
def leaderboard(tables: Tables) -> Figure:
    """Leaderboard.

    Every method, with the Bayes solver and the rivals that the paper left out. Noise reduction is measured only
    where a method has biwhitened loadings.
    """
    board, datasets = tables["leaderboard"], list(tables["datasets"]["dataset"])
    embedding = set(tables.select("methods", embedding=True)["method"])
    methods = [
        method
        for method in board.loc[board["dataset"] == ALL_DATASETS, "method"]
        if method in embedding
    ]
    entries = [
        entry
        for entry in tables.select("metrics", plot=True).itertuples()
        if board[entry.name].notna().any()
    ]
    figure = style.new_figure(
        5.4 + 2.5 * len(entries), 2 + len(methods) * (0.24 + 0.02 * len(datasets))
    )
    panels = figure.subplots(
        1, len(entries) + len(COSTS), sharey=True, width_ratios=[1.5] * len(entries) + [1, 1]
    )
    factors = {entry.name: 100 if entry.percent else 1 for entry in entries} | dict.fromkeys(
        COSTS, 1
    )
    handles = []
    for position, dataset in enumerate(datasets):
        rows = board[board["dataset"] == dataset].set_index("method").reindex(methods)
        heights = np.arange(len(methods)) + 0.6 * ((position + 0.5) / len(datasets) - 0.5)
        look: dict[str, Any] = {
            "color": style.PALETTE[position % 8],
            "marker": style.MARKERS[position % 8],
            "markersize": 4.5,
            "ls": "",
        }
        handles.append(
            Line2D([], [], label=style.dataset_title(tables, dataset, 30, False), **look)
        )
        for axes, (column, factor) in zip(panels, factors.items(), strict=True):
            errors = factor * rows[f"{column}_ci"].fillna(0) if f"{column}_ci" in rows else None
            axes.errorbar(factor * rows[column], heights, xerr=errors, elinewidth=0.8, **look)
    bends = [_metric_axis(axes, entry) for axes, entry in zip(panels, entries, strict=False)]
    for axes, (column, label) in zip(panels[len(entries) :], COSTS.items(), strict=True):
        decades = (
            np.log10(board[column].dropna().clip(lower=0.1))
            if board[column].notna().any()
            else np.zeros(1)
        )
        axes.set(
            xlim=(10 ** np.floor(decades.min() - 0.05), 10 ** (decades.max() + 0.2)),
            xscale="log",
            xlabel=label,
        )
        axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    for axes in panels:
        axes.grid(axis="y", color="#EEEEEE")
    _mark_missing(
        panels[0], board[board["dataset"] == ALL_DATASETS].set_index("method").loc[methods]
    )
    method_axis(panels[0], tables, methods)
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(datasets), 5))
    notes = (
        "Error bars: 95% intervals, paired with PCA by replicate.",
        *bends,
        style.size_note(tables, "main"),
    )
    failures = style.failure_note(tables, tables.select("runs", "main"))
    style.footnote(figure, *notes, style.tuning_note(tables, methods), failures)
    return figure


def _metric_axis(axes: Axes, entry: Any) -> str:
    """Returns a note on where the axis turns logarithmic, if it does."""
    label = style.plain(f"{entry.label}, %" if entry.percent else entry.label, 30)
    if np.isnan(limit := entry.linear_within):
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        if entry.column in ("difference", "gain"):
            axes.axvline(0, color=style.GREY, ls="--", lw=1)
        return ""
    wide_ticks = (-1000, -100, -50, 0, 50, 100) if limit >= 100 else ()
    percent_axis(axes, label, limit, np.log10(limit), wide_ticks)
    is_bent = max(map(abs, axes.get_xlim())) > limit
    return f"The axis of the {entry.label} is logarithmic beyond ±{limit:g}%." if is_bent else ""


def _mark_missing(axes: Axes, rows: pd.DataFrame) -> None:
    for position, row in enumerate(rows.itertuples()):
        if not row.complete:
            text = "incomplete" if row.replicates else "failed" if row.failed else "skipped"
            axes.text(
                0.02,
                position,
                text,
                va="center",
                size=7,
                color=style.RED,
                transform=axes.get_yaxis_transform(),
            )
