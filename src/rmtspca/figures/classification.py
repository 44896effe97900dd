"""Figures 3 and S10–S13: each method's gain over PCA, one panel per labelled dataset."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rmtspca.benchmark.planning.registry import BASELINE
from rmtspca.benchmark.results.intervals import half_width
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures import style
from rmtspca.figures.axes import method_axis, percent_axis
from rmtspca.figures.catalogue import NotRun, figure

FAMILIES = {
    "sparse PCA": style.GREEN,
    "PCA": style.ORANGE,
    "diffusion": style.SKY,
    "autoencoder": style.PURPLE,
    "more cells": style.BLACK,
}
WEIGHTS = {
    "distance": "inverse-distance weights",
    "umap": "UMAP weights",
    "uniform": "uniform weights",
}


@figure(track="paper", tables=["classification", "runs"], opening=4)
def fig3_classification(tables: Tables) -> Figure:
    """Figure 3. Do cell types separate better?

    The share of PCA's out-of-bag k-NN error that each method removes, on the same cells and bootstraps. Methods are
    ordered by their mean rank over all classifiers and datasets.
    """
    return _classifiers(tables, "main", [("distance", 25)])


@figure(track="paper", tables=["classification", "runs"])
def figS10_classifiers(tables: Tables) -> Figure:
    """Figure S10. Other classifiers.

    Figure 3 with three other classifiers.
    """
    return _classifiers(tables, "main", [("umap", 25), ("distance", 10), ("uniform", 25)])


@figure(track="paper", tables=["silhouette", "classification", "runs"])
def figS11_silhouette(tables: Tables) -> Figure:
    """Figure S11. Silhouettes.

    The silhouette of the cell types, as a change relative to the size of PCA's. Where PCA's is near zero, small
    changes look large.
    """
    return _dot_plots(tables, "main", {"silhouette": tables.select("silhouette", "main")})


@figure(track="paper", tables=["classification", "runs"])
def figS12_classification_seurat_v3(tables: Tables) -> Figure:
    """Figure S12. Cell types on other genes.

    Figure 3 on the alternative gene set, with three weightings.
    """
    return _classifiers(tables, "alternative", [(weights, 25) for weights in WEIGHTS])


@figure(track="paper", tables=["classification", "runs"])
def figS13_classification_wide(tables: Tables) -> Figure:
    """Figure S13. Cell types on more genes.

    Figure S12 on the wide gene set. As in the paper, FISTA, AManPG and sparse PCA on counts are left out.
    """
    return _classifiers(tables, "wide", [(weights, 25) for weights in WEIGHTS])


def _classifiers(tables: Tables, role: str, classifiers: list[tuple[str, int]]) -> Figure:
    style.require_role(tables, role)
    bands = {}
    for weights, wanted in classifiers:
        k = tables.nearest_neighbours(wanted)
        bands[f"{k} neighbours, {WEIGHTS[weights]}"] = tables.select(
            "classification", role, weights=weights, neighbours=k
        )
    return _dot_plots(tables, role, bands)


def ranked_methods(tables: Tables, role: str) -> list[str]:
    """The paper's methods that were meant to run, by mean rank over classifiers and datasets, or last for a gap."""
    methods = tables["methods"]
    meant = methods[
        methods["paper"]
        & methods["embedding"]
        & methods["method"].isin(tables.select("runs", role)["method"])
    ]
    names = [name for name in meant["method"] if name != BASELINE]
    rows = tables.select("classification", role)
    gains = (
        rows[rows["method"].isin(names)]
        .groupby(["dataset", "weights", "neighbours", "method"])["gain"]
        .mean()
    )
    ranks = (
        gains.unstack("method")
        .dropna(how="all")
        .dropna(axis=1)
        .rank(axis=1, ascending=False)
        .mean()
    )
    return list(ranks.reindex(names).sort_values(kind="stable").index)


def _dot_plots(tables: Tables, role: str, bands: dict[str, pd.DataFrame]) -> Figure:
    datasets, methods = style.labelled_datasets(tables), ranked_methods(tables, role)
    if not methods:
        raise NotRun(
            f"`methods` has none of the paper's to set against PCA on the {role} gene set."
        )
    # With several bands, each dataset keeps one column.
    n_rows, n_columns = (
        (len(bands), len(datasets)) if len(bands) > 1 else style.even_grid(len(datasets))
    )
    shown, runs = list(product(bands.items(), datasets)), tables.select("runs", role)
    figure = style.new_figure(4.4 + 3.4 * n_columns, 0.8 + n_rows * (1.1 + 0.27 * len(methods)))
    panels = figure.subplots(n_rows, n_columns, squeeze=False, sharey=True)
    families = tables["methods"].set_index("method").loc[methods, "family"]
    looks = _family_looks(families)
    for axes, ((title, gains), dataset) in zip(panels.flat, shown, strict=False):
        for position, method in enumerate(methods):
            values = gains.loc[
                (gains["dataset"] == dataset) & (gains["method"] == method), "gain"
            ].dropna()
            _dots(axes, position, 100 * values, looks[families[method]])
            _mark_gap(
                axes,
                position,
                runs[(runs["dataset"] == dataset) & (runs["method"] == method)],
                values.empty,
            )
        percent_axis(axes, "% improvement over PCA")
        axes.set_title(f"{style.dataset_title(tables, dataset, 34, False)}\n{title}")
    for axes in panels.flat[len(shown) :]:
        axes.remove()
    method_axis(panels[0, 0], tables, methods)
    handles = [
        Line2D([], [], ls="", label=style.plain(family, 20), **look)
        for family, look in looks.items()
    ]
    handles.append(Line2D([], [], ls="", marker=".", color="#AAAAAA", label="one replicate"))
    figure.legend(handles=handles, loc="outside right center")
    spread = style.spread_note(next(iter(bands.values())), ["dataset", "method"], "error bars")
    notes = (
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
        error = half_width(values.sem(), len(values)) if len(values) > 1 else None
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
