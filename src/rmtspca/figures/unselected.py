"""The track without gene selection: its leaderboard, error against cost, and UMAPs."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from rmtspca.benchmark.planning.registry import UNSELECTED
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.axes import method_axis
from rmtspca.figures.catalogue import NotRun, figure

MOST_IN_LEGEND = 30  # cell types
MARKERS = "osD^vP<X>ph"


@figure(track="unselected", tables=["leaderboard_unselected", "runs"], opening=1)
def contest(tables: Tables) -> Figure:
    """From counts to an embedding.

    Each method gets all filtered genes and makes its own choices. Each point is its lead over scanpy's recipe on the
    same replicates of one dataset, so further right is better.
    """
    board, datasets = _entrants(tables), list(tables["datasets"]["dataset"])
    methods = list(board.loc[board["dataset"] == ALL_DATASETS, "method"])
    entries = [entry for entry in tables["metrics"].itertuples() if f"{entry.name}_lead" in board]
    if not entries:
        raise NotRun("No method of the track was scored.")
    figure = style.new_figure(
        3.6 + 3 * len(entries), 1.9 + len(methods) * (0.22 + 0.04 * len(datasets))
    )
    panels, handles = figure.subplots(1, len(entries), sharey=True, squeeze=False)[0], []
    for position, dataset in enumerate(datasets):
        rows = board[board["dataset"] == dataset].set_index("method").reindex(methods)
        heights = np.arange(len(methods)) + 0.7 * ((position + 0.5) / len(datasets) - 0.5)
        look: dict[str, Any] = {
            "color": style.PALETTE[position % 8],
            "marker": style.MARKERS[position % 8],
            "ls": "",
        }
        look["markerfacecolor"] = (
            "white" if position >= 8 else look["color"]
        )  # the marks repeat after eight
        handles.append(
            Line2D([], [], label=style.dataset_title(tables, dataset, 30, False), **look)
        )
        for axes, entry in zip(panels, entries, strict=True):
            leads, errors = (
                (100 if entry.percent else 1) * rows[f"{entry.name}_{part}"]
                for part in ("lead", "lead_ci")
            )
            axes.errorbar(
                leads, heights, xerr=errors.fillna(0), elinewidth=0.8, markersize=4, **look
            )
    for axes, entry in zip(panels, entries, strict=True):
        unit = ", in points of %" if entry.percent else ""
        axes.set_xlabel(
            style.plain(
                f"{'fall' if entry.better == 'lower' else 'rise'} in {entry.label}{unit}", 45
            )
        )
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.axvline(0, color=style.GREY, ls="--", lw=1)
        for row in range(0, len(methods), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#F3F3F3", lw=0, zorder=0)
    method_axis(panels[0], tables, methods)
    figure.legend(
        handles=handles, loc="outside upper center", ncols=min(len(datasets), 2 * len(entries))
    )
    style.footnote(
        figure, "Error bars: 95% intervals, paired by replicate.", *_notes(tables, board)
    )
    return figure


@figure(track="unselected", tables=["leaderboard_unselected", "runs"], opening=1)
def error_against_cost(tables: Tables) -> Figure:
    """What fewer errors cost.

    The k-NN error of each method of the track without gene selection, against the CPU time of one fit, less imports
    and compilation. The lower left is best.
    """
    board, datasets = _entrants(tables), style.labelled_datasets(tables)
    methods = list(board.loc[board["dataset"] == ALL_DATASETS, "method"])
    colours, columns = style.method_colours(tables, methods), min(len(datasets), 3)
    figure = style.new_figure(3.4 + 3.1 * columns, 1.2 + 2.7 * ceil(len(datasets) / columns))
    looks: dict[str, dict[str, Any]] = {
        method: {"color": colours[method], "marker": MARKERS[number % len(MARKERS)], "ls": ""}
        for number, method in enumerate(methods)
    }
    for axes, dataset in zip(style.panels(figure, len(datasets), columns), datasets, strict=True):
        rows = board[board["dataset"] == dataset].dropna(subset=["knn_error", "cpu_seconds"])
        axes.set_title(style.dataset_title(tables, dataset, 34, False))
        if rows.empty:
            style.mark_empty(
                axes, tables.select("runs", UNSELECTED, dataset=dataset).query("reason != ''")
            )
            continue
        for row in rows.fillna({"knn_error_ci": 0}).itertuples():
            axes.errorbar(
                row.cpu_seconds,
                100 * row.knn_error,
                100 * row.knn_error_ci,
                lw=0.8,
                **looks[row.method],
            )
        axes.set(xscale="log", xlabel="CPU seconds", ylabel="k-NN error, %", ylim=(0, None))
        axes.set_xlim(
            rows["cpu_seconds"].clip(lower=0.1).min() / 2,
            rows["cpu_seconds"].clip(lower=0.1).max() * 2,
        )
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 3)),
            major_formatter="{x:g}",
            minor_locator=NullLocator(),
        )
    handles = [
        Line2D([], [], label=style.method_label(tables, name, 28), **look)
        for name, look in looks.items()
    ]
    figure.legend(handles=handles, loc="outside right upper")
    style.footnote(figure, "Error bars: 95% intervals.", *_notes(tables, board))
    return figure


@figure(track="unselected", tables=["detail/umaps", "leaderboard_unselected"], per_dataset=True)
def umaps(tables: Tables, dataset: str) -> Figure:
    """UMAPs of one replicate.

    The same cells after each method of the track without gene selection, coloured by their published cell type.
    A UMAP is for the eye: no score rests on it.
    """
    points = tables.select("detail/umaps", UNSELECTED, dataset=dataset)
    if points.empty:
        raise NotRun(f"No method of the track embedded the first replicate of {dataset}.")
    board = tables.select("leaderboard_unselected", dataset=dataset)
    methods = [method for method in board["method"] if method in set(points["method"])]
    return umap_panels(tables, points, methods, style.dataset_title(tables, dataset, 80, False))


def category_colours(values: pd.Series, first: tuple[str, ...] = ()) -> dict[str, Any]:
    """The commonest first, in the colours that differ most."""
    palette = [
        *first,
        *colormaps["tab20"](range(0, 20, 2)),
        *colormaps["tab20"](range(1, 20, 2)),
        *colormaps["tab20b"](range(20)),
    ]
    return {
        name: palette[number % len(palette)]
        for number, name in enumerate(values.value_counts().index)
    }


def umap_panels(tables: Tables, points: pd.DataFrame, methods: list[str], title: str) -> Figure:
    colours, columns = (
        category_colours(points["cell_type"]),
        min(len(methods), 4 if len(methods) > 6 else 3),
    )
    types = list(colours)
    height = max(
        0.5 + 2.7 * ceil(len(methods) / columns), 0.6 + 0.19 * min(len(types), MOST_IN_LEGEND)
    )
    figure = style.new_figure(2.2 + 2.7 * columns, height)
    for axes, method in zip(style.panels(figure, len(methods), columns), methods, strict=True):
        rows = points[points["method"] == method]
        size = np.clip(6000 / len(rows), 2.5, 12)
        axes.scatter(
            rows["x"],
            rows["y"],
            size,
            [colours[name] for name in rows["cell_type"]],
            lw=0,
            rasterized=True,
        )
        axes.set(title=style.method_label(tables, method, 34), xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color="#CCCCCC")
    shown = types[:MOST_IN_LEGEND]
    handles = [Line2D([], [], marker="o", ls="", color=colours[name]) for name in shown]
    figure.legend(handles, [style.plain(name, 28, 1) for name in shown], loc="outside right center")
    figure.suptitle(title)
    return figure


def _entrants(tables: Tables) -> pd.DataFrame:
    """The leaderboard without the control, which would set the scale of every axis, and without what never ran."""
    board, controls = (
        tables["leaderboard_unselected"],
        tables.select("methods", family="control")["method"],
    )
    if (board := board[~board["method"].isin(controls) & (board["replicates"] > 0)]).empty:
        raise NotRun("None of the `methods` ran in the track without gene selection.")
    return board


def _notes(tables: Tables, board: pd.DataFrame) -> list[str]:
    counts = board.loc[board["dataset"] != ALL_DATASETS, "replicates"]
    fewer = f", and {counts.min()} for slow methods" if counts.min() < counts.max() else ""
    return [
        f"Replicates: {counts.max()}{fewer}.",
        style.failure_note(tables, tables.select("runs", UNSELECTED)),
    ]
