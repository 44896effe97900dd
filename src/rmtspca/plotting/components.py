"""scanpy's usual plots of a PCA, for the fields of `spca`, and a heat map of each component's genes."""

from collections.abc import Sequence
from math import ceil

import anndata
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.stored_fit import Keys, fitted_recipe
from rmtspca.linalg.matrices import Array, dense
from rmtspca.plotting.diagnostics import BLUE, RED

MOST_COLUMNS = 4


def plot_variance_ratio(
    adata: anndata.AnnData, *, log: bool = False, key: str | None = None
) -> Figure:
    """Each component's share of the variance after biwhitening, as `scanpy.pl.pca_variance_ratio` shows it."""
    ratios = fitted_recipe(adata, key=key).findings.variance_ratio
    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(len(ratios)) + 1, ratios, "o", color=BLUE, markersize=4)
    axes.set(xlabel="component", ylabel="variance ratio", yscale="log" if log else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not log:
        axes.set_ylim(bottom=0)
    return figure


def plot_loadings(
    adata: anndata.AnnData,
    components: int | Sequence[int] | None = None,
    *,
    n_genes: int = 15,
    key: str | None = None,
) -> Figure:
    """The largest sparse loadings of either sign. Components count from 1, and by default the first four are shown."""
    chosen = _components(adata, components, key)
    figure = Figure(
        figsize=(
            2.9 * min(len(chosen), MOST_COLUMNS),
            (0.9 + 0.19 * n_genes) * ceil(len(chosen) / MOST_COLUMNS),
        ),
        layout="constrained",
    )
    for place, component in enumerate(chosen, 1):
        genes, loadings = _leading_genes(adata, component, n_genes, key)
        axes = figure.add_subplot(
            ceil(len(chosen) / MOST_COLUMNS), min(len(chosen), MOST_COLUMNS), place
        )
        axes.barh(range(genes.size), loadings, color=np.where(loadings > 0, RED, BLUE))
        axes.set_yticks(range(genes.size), adata.var_names[genes], size=8, parse_math=False)
        axes.axvline(0, color="black", lw=0.6)
        axes.set(title=f"sPC{component}", xlabel="loading", ylim=(n_genes - 0.4, -0.6))
    return figure


def plot_gene_heatmap(
    adata: anndata.AnnData,
    components: int | Sequence[int] | None = None,
    *,
    n_genes: int = 15,
    n_cells: int = 300,
    layer: str | None = None,
    key: str | None = None,
) -> Figure:
    """Each component's leading genes, as z-scores, in the cells at its two ends, ordered by their score."""
    if layer is not None and layer not in adata.layers:
        raise InputError(unknown_name("layer", layer, filter(None, adata.layers)))
    chosen, scores = _components(adata, components, key), adata.obsm[Keys.under(key).embedding]
    columns = min(len(chosen), MOST_COLUMNS)
    figure = Figure(
        figsize=(0.8 + 3.1 * columns, (0.9 + 0.19 * n_genes) * ceil(len(chosen) / columns)),
        layout="constrained",
    )
    for place, component in enumerate(chosen, 1):
        genes, order = (
            _leading_genes(adata, component, n_genes, key)[0],
            np.argsort(scores[:, component - 1]),
        )
        cells = (
            order
            if order.size <= n_cells
            else np.concatenate([order[: n_cells // 2], order[-(n_cells // 2) :]])
        )
        stored = (adata.X if layer is None else adata.layers[layer])[np.sort(cells)]
        values = dense(stored.compute() if hasattr(stored, "compute") else stored)[
            np.argsort(np.argsort(cells))
        ][:, genes]
        z_scores = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12)
        axes = figure.add_subplot(ceil(len(chosen) / columns), columns, place)
        image = axes.imshow(
            z_scores.T, aspect="auto", cmap="RdBu_r", vmin=-2.5, vmax=2.5, interpolation="nearest"
        )
        axes.set_yticks(range(genes.size), adata.var_names[genes], size=8, parse_math=False)
        axes.set(
            title=f"sPC{component}", xticks=[], xlabel=f"{cells.size} cells, from low to high score"
        )
    figure.colorbar(image, ax=figure.axes, label="z-score", aspect=25)
    return figure


def _components(
    adata: anndata.AnnData, wanted: int | Sequence[int] | None, key: str | None
) -> list[int]:
    count = len(fitted_recipe(adata, key=key).findings.variance)
    chosen = (
        list(range(1, min(count, MOST_COLUMNS) + 1))
        if wanted is None
        else np.ravel(wanted).tolist()
    )
    if not chosen or not set(chosen) <= set(range(1, count + 1)):
        raise InputError(
            f"The fit has {count} component(s), counted from 1, so {chosen or 'none'} cannot be shown."
        )
    return chosen


def _leading_genes(
    adata: anndata.AnnData, component: int, count: int, key: str | None
) -> tuple[Array, Array]:
    """Their positions and loadings, from the most positive to the most negative."""
    loadings = adata.varm[Keys.under(key).sparse_loadings][:, component - 1]
    genes = np.argsort(-np.abs(loadings), kind="stable")[: min(count, np.count_nonzero(loadings))]
    genes = genes[np.argsort(-loadings[genes], kind="stable")]
    return genes, loadings[genes]
