"""A picture of the cells of a fit, for the diagnostic page."""

import re

import anndata
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmtspca.io.anndata_parts import batches_in
from rmtspca.linalg.matrices import Array

MOST_LAID_OUT, MOST_SHOWN, MOST_NAMED = 2000, 50_000, 20
_BATCH = re.compile(r"batch|sample|donor|orig.ident|stim|condition", re.IGNORECASE)
_LABEL = re.compile(r"type|label|annotation|cluster|leiden|louvain", re.IGNORECASE)


def plot_cells(adata: anndata.AnnData, detected: Array, batch_key: tuple[str, ...]) -> Figure:
    """On the UMAP if there is one, and otherwise on a t-SNE of a sample, which needs no compiling."""
    has_umap = "X_umap" in adata.obsm
    shown = np.random.default_rng(0).permutation(adata.n_obs)[
        : MOST_SHOWN if has_umap else MOST_LAID_OUT
    ]
    places = adata.obsm["X_umap"][shown] if has_umap else _tsne(adata.obsm["X_spca"][shown])
    groups = _groups(adata, batch_key)
    figure = Figure(figsize=(4.4 + 4.6 * len(groups), 3.9), layout="constrained")
    first, *others = figure.subplots(1, 1 + len(groups), squeeze=False)[0]
    size = float(np.clip(12_000 / shown.size, 0.5, 16))
    dots = first.scatter(
        *places.T, c=detected[shown], s=size, vmax=np.quantile(detected, 0.99), linewidths=0
    )
    figure.colorbar(dots, ax=first, label="genes detected", shrink=0.8)
    first.set_title("depth")
    for axes, (name, values) in zip(others, groups.items(), strict=True):
        _draw_groups(axes, places, values[shown], size)
        axes.set_title(name, parse_math=False)
    for axes in (first, *others):
        axes.set(
            xticks=[],
            yticks=[],
            xlabel=f"{'UMAP' if has_umap else 't-SNE'} of {shown.size:,} cells",
        )
    return figure


def _tsne(embedding: Array) -> Array:
    from sklearn.manifold import TSNE

    if embedding.shape[1] <= 2:
        return np.column_stack([embedding, np.random.default_rng(0).random(len(embedding))])[:, :2]
    return TSNE(
        perplexity=min(30, len(embedding) // 4), max_iter=500, random_state=0
    ).fit_transform(embedding)


def _groups(adata: anndata.AnnData, batch_key: tuple[str, ...]) -> dict[str, pd.Categorical]:
    """The batches, and the first columns that look like batches and labels."""
    batches = batches_in(adata, batch_key) if batch_key else None
    groups = {}
    if batches:
        groups[" / ".join(batch_key)] = pd.Categorical(batches.names[batches.codes])
    for pattern in (_LABEL,) if batches else (_BATCH, _LABEL):
        named = [name for name in adata.obs if pattern.search(name) and name not in groups]
        for name in [name for name in named if 1 < adata.obs[name].nunique() <= 3 * MOST_NAMED][:1]:
            groups[name] = pd.Categorical(adata.obs[name])
    return groups


def _draw_groups(axes: Axes, places: Array, values: pd.Categorical, size: float) -> None:
    colours = colormaps["tab20"](np.r_[0:20:2, 1:20:2])  # the strong ones first
    shades = np.where(values.codes[:, None] < 0, 0.8, colours[values.codes % 20])
    axes.scatter(places[:, 0], places[:, 1], c=shades, s=size, linewidths=0)
    if len(values.categories) <= MOST_NAMED:
        marks = [
            axes.plot([], [], "o", color=colour)[0] for colour in colours[: len(values.categories)]
        ]
        names = [
            f" {str(name)[:24]}" for name in values.categories
        ]  # a leading _ would hide the entry
        legend = axes.legend(
            marks, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=7
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
