"""scanpy's usual plots of a PCA, for a fit of `embed` or `spca`, and a heat map of its genes."""

from collections.abc import Sequence
from math import ceil

import anndata
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.anndata_parts import layer_names
from rmtspca.io.stored_fit import StoredFit, fitted_recipe, top_genes
from rmtspca.linalg.matrices import Array, dense
from rmtspca.plotting.style import BLUE, RED

_PANELS_IN_A_ROW = 4
# Heights in inches.
_GENE_HEIGHT = 0.19
_TITLE_AND_AXIS_HEIGHT = 0.9
_MAX_Z_SCORE = 2.5  # at which the colours end, so that a few extreme cells do not pale the rest


def plot_variance_ratio(
    adata: anndata.AnnData, *, log: bool = False, key: str | None = None
) -> Figure:
    """Plot each component's share of the variance, as `scanpy.pl.pca_variance_ratio` does.

    The variance is that after biwhitening.

    Parameters
    ----------
    adata
        An AnnData after `embed` or `spca`.
    log
        Whether the shares are on a logarithmic axis.
    key
        The `key_added` of the fit.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a dot for each component.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = embed(anndata.AnnData(rng.poisson(rates)), copy=True)
    >>> figure = plot_variance_ratio(adata, log=True)
    """
    ratios = fitted_recipe(adata, key=key).findings.variance_ratio
    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(1, len(ratios) + 1), ratios, "o", color=BLUE, markersize=4)
    axes.set(xlabel="component", ylabel="variance ratio")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if log:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    return figure


def plot_loadings(
    adata: anndata.AnnData,
    components: int | Sequence[int] | None = None,
    *,
    n_genes: int = 15,
    key: str | None = None,
) -> Figure:
    """Plot the largest sparse loadings of some components, of either sign.

    Parameters
    ----------
    adata
        An AnnData after `embed` or `spca`.
    components
        Which to show, counted from 1. By default the first four.
    n_genes
        The most genes in one panel. Those with a loading of zero are left out.
    key
        The `key_added` of the fit.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each component, with a bar for each gene.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = embed(anndata.AnnData(rng.poisson(rates)), copy=True)
    >>> figure = plot_loadings(adata, [1, 2], n_genes=10)
    >>> [axes.get_title() for axes in figure.axes]
    ['sPC1', 'sPC2']
    """
    shown = _checked_components(adata, components, key)
    leading = top_genes(adata, n_genes, key=key)
    figure, panels = _grid_of_panels(shown, n_genes, panel_width=2.9)
    for component, axes in zip(shown, panels, strict=True):
        loadings = _loadings_of(leading, component)
        axes.barh(range(len(loadings)), loadings, color=np.where(loadings > 0, RED, BLUE))
        _name_rows(axes, loadings.index)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set(xlabel="loading", ylim=(n_genes - 0.4, -0.6))  # the first gene on top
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
    """Plot the leading genes of some components, in the cells at each component's two ends.

    Parameters
    ----------
    adata
        An AnnData after `embed` or `spca`.
    components
        Which to show, counted from 1. By default the first four.
    n_genes
        The most genes in one panel.
    n_cells
        The most cells in one panel: half with the lowest scores, and half with the highest.
    layer
        The values to show, in place of `X`.
    key
        The `key_added` of the fit.

    Returns
    -------
    matplotlib.figure.Figure
        A panel of genes × cells for each component, with each gene as z-scores over those cells.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = embed(anndata.AnnData(rng.poisson(rates)), copy=True)
    >>> figure = plot_gene_heatmap(adata, 1, n_cells=100)
    """
    if layer is not None and layer not in adata.layers:
        raise InputError(unknown_name("layer", layer, layer_names(adata)))
    shown = _checked_components(adata, components, key)
    leading = top_genes(adata, n_genes, key=key)
    embedding = StoredFit.of(adata, key).embedding(check_with=None)
    figure, panels = _grid_of_panels(shown, n_genes, panel_width=3.1, colour_bar_width=0.8)
    for component, axes in zip(shown, panels, strict=True):
        genes = _loadings_of(leading, component).index
        cells = _cells_at_both_ends(embedding[:, component - 1], n_cells)
        values = _read_values(adata, layer, cells, _positions_of(genes, adata.var_names))
        image = axes.imshow(
            _z_scores(values).T,
            aspect="auto",
            cmap="RdBu_r",
            vmin=-_MAX_Z_SCORE,
            vmax=_MAX_Z_SCORE,
            interpolation="nearest",
        )
        _name_rows(axes, genes)
        axes.set(xticks=[], xlabel=f"{cells.size} cells, from low to high score")
    figure.colorbar(image, ax=panels, label="z-score", aspect=25)
    return figure


def _checked_components(
    adata: anndata.AnnData, wanted: int | Sequence[int] | None, key: str | None
) -> list[int]:
    """Return the components to show, counted from 1, or refuse one that the fit does not have."""
    n_components = len(fitted_recipe(adata, key=key).findings.variance)
    available = list(range(1, n_components + 1))
    shown = available[:_PANELS_IN_A_ROW] if wanted is None else np.ravel(wanted).tolist()
    if not shown or not set(shown).issubset(available):
        raise InputError(
            f"The fit has {n_components} component(s), counted from 1, "
            f"so {shown or 'none'} cannot be shown."
        )
    return shown


def _grid_of_panels(
    components: list[int], n_genes: int, panel_width: float, colour_bar_width: float = 0
) -> tuple[Figure, list[Axes]]:
    """Return a figure, and a titled panel for each component. The widths are in inches."""
    n_columns = min(len(components), _PANELS_IN_A_ROW)
    n_rows = ceil(len(components) / n_columns)
    width = n_columns * panel_width + colour_bar_width
    height = n_rows * (_TITLE_AND_AXIS_HEIGHT + n_genes * _GENE_HEIGHT)
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = [
        figure.add_subplot(n_rows, n_columns, number, title=f"sPC{component}")
        for number, component in enumerate(components, start=1)
    ]
    return figure, panels


def _loadings_of(leading: pd.DataFrame, component: int) -> pd.Series:
    """Return one component of `top_genes`' table by gene, from most positive to most negative."""
    loadings = leading[leading["component"] == component].set_index("gene")["loading"]
    return loadings.sort_values(ascending=False, kind="stable")


def _name_rows(axes: Axes, genes: pd.Index) -> None:
    """Write the genes along the vertical axis, as plain text even if they have dollar signs."""
    axes.set_yticks(range(len(genes)), genes, size=8, parse_math=False)


def _cells_at_both_ends(scores: Array, n_cells: int) -> Array:
    """Return the positions of the cells with the lowest and the highest scores, in their order."""
    order = np.argsort(scores)
    if order.size <= n_cells:
        return order
    n_at_each_end = max(n_cells // 2, 1)
    return np.concatenate([order[:n_at_each_end], order[-n_at_each_end:]])


def _positions_of(genes: pd.Index, all_genes: pd.Index) -> Array:
    """Return the column of each gene, or refuse a name that several columns have."""
    repeated = genes.intersection(all_genes[all_genes.duplicated()])
    if len(repeated):
        raise InputError(
            f"Several genes are named {repeated[0]!r}. Call adata.var_names_make_unique() first."
        )
    return all_genes.get_indexer_for(genes)


def _read_values(adata: anndata.AnnData, layer: str | None, cells: Array, genes: Array) -> Array:
    """Return X or a layer for these cells and genes, in their order, wherever it is stored."""
    matrix = adata.X if layer is None else adata.layers[layer]
    in_stored_order = np.sort(cells)  # the only order in which a file can be read
    rows = matrix[in_stored_order]
    if hasattr(rows, "compute"):  # a Dask array
        rows = rows.compute()
    return dense(rows[:, genes])[np.searchsorted(in_stored_order, cells)]


def _z_scores(values: Array) -> Array:
    """Return each column less its mean, over its standard deviation. A constant one is zeros."""
    return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12)
