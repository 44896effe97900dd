"""Figures 3 and S10–S13: each method's gain over PCA, one panel per labelled dataset."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from rmtspca.benchmark.planning.registry import BASELINE
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style

FAMILIES = {
    "sparse PCA": style.GREEN,
    "PCA": style.ORANGE,
    "diffusion": style.SKY,
    "autoencoder": style.PURPLE,
    "more cells": style.BLACK,
}
WEIGHTS = {"distance": "inverse-distance weights", "umap": "UMAP weights", "uniform": "uniform weights"}


def figure_3(tables: Tables) -> Figure:
    return _classifiers(tables, "main", [("distance", 25)])


def figure_s10(tables: Tables) -> Figure:
    return _classifiers(tables, "main", [("umap", 25), ("distance", 10), ("uniform", 25)])


def figure_s11(tables: Tables) -> Figure:
    return _dot_plots(tables, "main", {"silhouette": tables.select("silhouette", "main")})


def figure_s12(tables: Tables) -> Figure:
    return _classifiers(tables, "alternative", [(weights, 25) for weights in WEIGHTS])


def figure_s13(tables: Tables) -> Figure:
    return _classifiers(tables, "wide", [(weights, 25) for weights in WEIGHTS])


def _classifiers(tables: Tables, role: str, classifiers: list[tuple[str, int]]) -> Figure:
    role, stand_in = style.nearest_role(tables, role)
    bands = {}
    for weights, wanted in classifiers:
        k = tables.nearest_neighbours(wanted)
        bands[f"{k} neighbours, {WEIGHTS[weights]}"] = tables.select(
            "classification", role, weights=weights, neighbours=k
        )
    return _dot_plots(tables, role, bands, stand_in)


def ranked_methods(tables: Tables, role: str) -> list[str]:
    """The paper's methods that were meant to run, by mean rank over classifiers and datasets."""
    methods = tables["methods"]
    meant = methods[
        methods["paper"] & methods["embedding"] & methods["method"].isin(tables.select("runs", role)["method"])
    ]
    names = [name for name in meant["method"] if name != BASELINE]
    rows = tables.select("classification", role)
    gains = rows[rows["method"].isin(names)].groupby(["dataset", "weights", "neighbours", "method"])["gain"].mean()
    ranks = gains.groupby(["dataset", "weights", "neighbours"]).rank(ascending=False).groupby("method").mean()
    return list(ranks.reindex(names).sort_values(kind="stable").index)


def _dot_plots(tables: Tables, role: str, bands: dict[str, pd.DataFrame], note: str = "") -> Figure:
    datasets, methods = (
        list(tables.select("datasets", labelled=True)["dataset"]),
        ranked_methods(tables, role),
    )
    if not datasets or not methods:
        figure = style.new_figure(6, 2.5)
        reason = "Skipped: no dataset has labels." if not datasets else "Not run: no method is set against PCA."
        style.mark_empty(figure.subplots(), tables["runs"][:0], reason)
        return figure
    figure = style.new_figure(4.4 + 3.4 * len(datasets), 0.8 + len(bands) * (1.1 + 0.27 * len(methods)))
    panels, runs = (
        figure.subplots(len(bands), len(datasets), squeeze=False, sharey=True),
        tables.select("runs", role),
    )
    families = tables["methods"].set_index("method").loc[methods, "family"]
    looks = _family_looks(families)
    for row, (title, gains) in zip(panels, bands.items(), strict=True):
        for axes, dataset in zip(row, datasets, strict=True):
            for position, method in enumerate(methods):
                values = gains.loc[(gains["dataset"] == dataset) & (gains["method"] == method), "gain"].dropna()
                _dots(axes, position, 100 * values, looks[families[method]])
                _mark_gap(
                    axes,
                    position,
                    runs[(runs["dataset"] == dataset) & (runs["method"] == method)],
                    values.empty,
                )
            percent_axis(axes, "% improvement over PCA")
            axes.set_title(f"{style.dataset_title(tables, dataset, 34, False)}\n{title}")
        method_axis(row[0], tables, methods)
    handles = [Line2D([], [], ls="", label=style.plain(family, 20), **look) for family, look in looks.items()]
    handles.append(Line2D([], [], ls="", marker=".", color="#AAAAAA", label="one replicate"))
    figure.legend(handles=handles, loc="outside right center")
    spread = style.spread_note(next(iter(bands.values())), ["dataset", "method"], "error bars")
    notes = (
        note,
        style.size_note(tables, role),
        spread,
        "Rows are ordered by mean rank over classifiers and datasets.",
        "The axis is linear within ±1% and logarithmic beyond.",
    )
    style.footnote(
        figure,
        *notes,
        style.tuning_note(tables, methods),
        style.failure_note(tables, runs[runs["method"].isin([*methods, BASELINE])]),
    )
    return figure


def _family_looks(families: pd.Series) -> dict[str, dict[str, Any]]:
    order = list(dict.fromkeys([*FAMILIES, *families]))
    return {
        family: {
            "color": FAMILIES.get(family, (style.BLUE, style.RED, style.GREY)[position % 3]),
            "marker": style.MARKERS[position % 8],
        }
        for position, family in enumerate(order)
        if family in set(families)
    }


def _dots(axes: Axes, position: int, values: pd.Series, look: dict[str, Any]) -> None:
    if len(values):
        axes.plot(values, np.full(len(values), position), ".", color="#AAAAAA", markersize=4)
        error = 2 * values.sem() if len(values) > 1 else None
        axes.errorbar(
            values.mean(),
            position,
            xerr=error,
            ecolor=style.BLACK,
            elinewidth=0.8,
            capsize=2,
            markersize=7,
            **look,
        )


def _mark_gap(axes: Axes, position: int, runs: pd.DataFrame, is_empty: bool) -> None:
    failed = int((runs["status"] == "failed").sum())
    if failed or is_empty:
        text = (
            f"failed ({failed} of {len(runs)})"
            if failed
            else "skipped"
            if (runs["status"] == "skipped").any()
            else "undefined: PCA scored 0, or has no score"
        )
        offset = 0 if is_empty else -0.35
        axes.text(
            0.02,
            position + offset,
            text,
            va="center",
            size=7,
            color=style.RED,
            transform=axes.get_yaxis_transform(),
        )


def percent_axis(
    axes: Axes, label: str, linear_within: float = 1, linear_decades: float = 0.7, wide_ticks: tuple[int, ...] = ()
) -> None:
    """A symmetric log axis. `wide_ticks` replace the powers of ten when it reaches beyond its linear part."""
    least, most = np.nan_to_num(axes.dataLim.intervalx, posinf=0, neginf=0)
    low, high = min(1.6 * least, -2), max(1.6 * most, 2)
    axes.set_xscale("symlog", linthresh=linear_within, linscale=linear_decades)
    axes.set(xlim=(low, high), xlabel=label)
    if max(-low, high) <= linear_within:  # the scale's own ticks would be the unrounded limits
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif wide_ticks:
        axes.set_xticks([tick for tick in wide_ticks if low <= tick <= high])
    axes.xaxis.set(major_formatter=lambda value, _: f"{value:g}".replace("-", "−"), minor_locator=NullLocator())
    axes.tick_params(axis="x", labelsize=8)
    axes.axvline(0, color=style.GREY, ls="--", lw=1)
    axes.grid(axis="y", color="#EEEEEE")


def method_axis(axes: Axes, tables: Tables, methods: list[str]) -> None:
    axes.set_yticks(range(len(methods)), [style.method_label(tables, method, 48) for method in methods])
    axes.set_ylim(len(methods) - 0.4, -0.6)
