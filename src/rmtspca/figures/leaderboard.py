"""The figures that go beyond the paper: every method side by side, and error against the number of cells."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rmtspca.benchmark.results.summaries import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.classification import method_axis, percent_axis

SERIES = {
    "pca": ("PCA", style.BLACK),
    "fista": ("FISTA", style.BLUE),
    "bayes": ("Bayes", style.ORANGE),
    "bayes_extra": ("Bayes + 8 weak components", style.RED),
}
SHOWN = {
    "knn_gain": 100,
    "held_out": 100,
    "silhouette_difference": 1,
    "cpu_seconds": 1,
    "peak_memory_mb": 1,
}  # with factors


def leaderboard(tables: Tables) -> Figure:
    board, datasets = tables["leaderboard"], list(tables["datasets"]["dataset"])
    embedding = list(tables.select("methods", embedding=True)["method"])
    order = dict.fromkeys([*tables.select("leaderboard", dataset=ALL_DATASETS)["method"], *embedding])
    methods = [method for method in order if method in embedding]
    figure = style.new_figure(13, 1.8 + len(methods) * (0.24 + 0.02 * len(datasets)))
    panels = figure.subplots(1, len(SHOWN), sharey=True, width_ratios=[1.5, 1.5, 1, 0.9, 0.9])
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
        handles.append(Line2D([], [], label=style.dataset_title(tables, dataset, 30, False), **look))
        for axes, (column, factor) in zip(panels, SHOWN.items(), strict=True):
            errors = 2 * factor * rows[f"{column}_se"].fillna(0) if f"{column}_se" in rows else None
            axes.errorbar(factor * rows[column], heights, xerr=errors, elinewidth=0.8, **look)
    gain, held_out, silhouette, seconds, memory = panels
    percent_axis(gain, "% k-NN gain over PCA", 10, 1)
    noise_reduction_axis(held_out)
    silhouette.set_xlabel("silhouette − PCA's")
    silhouette.axvline(0, color=style.GREY, ls="--", lw=1)
    for axes, label, column in (
        (seconds, "CPU seconds", "cpu_seconds"),
        (memory, "peak memory, MB", "peak_memory_mb"),
    ):
        decades = np.log10(board[column].clip(lower=0.1)) if len(board) else np.zeros(1)
        axes.set(xlim=(10 ** np.floor(decades.min()), 10 ** (decades.max() + 0.2)), xscale="log", xlabel=label)
        axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    for axes in panels:
        axes.grid(axis="y", color="#EEEEEE")
    method_axis(gain, tables, methods)
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(datasets), 5))
    notes = (
        "Error bars: ± 2 standard errors, paired with PCA by replicate.",
        "The gain's axis is logarithmic beyond ±10%, and the noise reduction's beyond −100%.",
        style.size_note(tables, "main"),
    )
    style.footnote(
        figure,
        *notes,
        style.tuning_note(tables, methods),
        style.failure_note(tables, tables.select("runs", "main")),
    )
    return figure


def noise_reduction_axis(axes: Axes) -> None:
    percent_axis(axes, "% noise reduction, held out", 100, 2, wide_ticks=(-1000, -100, -50, 0, 50, 100))


def cell_series(tables: Tables) -> Figure:
    datasets, k = list(tables.select("datasets", labelled=True)["dataset"]), tables.nearest_neighbours()
    figure = style.new_figure(2.8 + 3.8 * max(len(datasets), 1), 3.9)
    panels = figure.subplots(1, max(len(datasets), 1), squeeze=False)[0]
    series, steps = (
        tables.select("cell_series", weights="distance", neighbours=k),
        tables.select("steps", step="cell_series"),
    )
    if not datasets:
        style.mark_empty(panels[0], steps, "Skipped: no dataset has labels.")
    for axes, dataset in zip(panels, datasets, strict=False):
        rows, title = series[series["dataset"] == dataset], style.dataset_title(tables, dataset, 34, False)
        if rows.empty:
            style.mark_empty(axes, steps[steps["dataset"] == dataset])
            axes.set_title(title)
            continue
        # Replicates differ most in the cells scored, which all curves share, so that part is taken out.
        shift = rows.groupby("replicate")["error"].transform("mean") - rows["error"].mean()
        rows = rows.assign(percent=100 * (rows["error"] - shift))
        cells = rows.groupby("multiple")["fitted_cells"].mean()
        for marker, (method, (_, colour)) in zip(style.MARKERS, SERIES.items(), strict=False):
            curve = rows[rows["method"] == method].groupby("multiple")["percent"].agg(["mean", "sem"]).fillna(0)
            axes.errorbar(
                cells,
                curve["mean"],
                2 * curve["sem"],
                color=colour,
                marker=marker,
                markersize=4,
                capsize=2,
                elinewidth=0.7,
            )
        axes.set(
            xscale="log",
            xlabel="cells in the fit",
            ylabel="k-NN error, %",
            title=f"{title}\nthe same {rows['scored_cells'].mean():,.0f} cells are scored",
        )
        axes.set_xticks(cells, [f"{count:,.0f}" for count in cells])
        axes.xaxis.set_minor_locator(NullLocator())
    handles = [
        Line2D([], [], color=colour, marker=marker, label=label)
        for marker, (label, colour) in zip(style.MARKERS, SERIES.values(), strict=False)
    ]
    figure.legend(handles=handles, loc="outside right upper")
    spread = style.spread_note(series, ["dataset", "method"], "error bars")
    style.footnote(
        figure,
        f"{k} neighbours, inverse-distance weights.",
        spread,
        "Each replicate's mean error is aligned first.",
        style.failure_note(tables, steps),
    )
    return figure
