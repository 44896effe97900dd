"""From counts to an embedding in one call, with nothing to choose."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import anndata
import numpy as np

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.common.progress import working
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.decomposition.scores import RootScorer, raised
from rmtspca.embedding.fitted import Fit
from rmtspca.embedding.recipe import MAX_COMPONENTS, fit_recipe
from rmtspca.io.anndata_parts import batch_columns, batches_in
from rmtspca.io.stored_fit import Keys, require_replaceable, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.threads import thread_limit
from rmtspca.tools.arguments import (
    checked_counts,
    genes_in_mask,
    require_anndata,
    result_for,
    seed_of,
)

RECIPES = ("auto", "paper")


def embed(
    adata: anndata.AnnData,
    n_comps: int | None = None,
    *,
    batch_key: str | Sequence[str] | None = None,
    mask_var: Any = None,
    layer: str | None = None,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
    recipe: str = "auto",
    n_jobs: int | None = None,
) -> anndata.AnnData | None:
    """Embed cells from their counts, for neighbours, UMAP and clusters.

    It takes the place of normalising, selecting genes, PCA and batch correction, and chooses the
    genes and the number of components by itself. `X` is left as it is. A backed AnnData, one from
    `anndata.experimental.read_lazy`, and a Dask array are read a chunk of cells at a time.

    Parameters
    ----------
    adata
        Counts of all genes. They may be fractional or divided by a size factor, but not logged or
        scaled.
    n_comps
        The most components to keep. By default there is one for each outlier and eight more, up to
        100.
    batch_key
        The column of `obs` that names each cell's batch, whose effect is taken out. With several
        columns, each combination of their values is a batch.
    mask_var
        The genes that may be used: a boolean array, or the name of such a column of `var`. By
        default all are.
    layer
        The layer that holds the counts, in place of `X`.
    key_added
        One name for `obsm`, `varm` and `uns`. A field of that name is replaced only if it is part
        of an earlier fit.
    copy
        Return a changed copy, and leave `adata` alone.
    random_state
        Seeds the check. The embedding itself does not depend on it.
    check
        Also test, without labels, whether the fit beats PCA, and compare it with scanpy's recipe.
        The result is `uns["spca"]["check"]`.
    recipe
        ``"paper"`` runs `spca_from_counts` with its defaults instead.
    n_jobs
        The most threads to use. By default they are all cores, unless threadpoolctl or
        ``OMP_NUM_THREADS`` sets fewer. The result depends on their number only through rounding.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. These fields are set: `obsm["X_spca"]` (cells × components),
        `varm["sPCs"]` and `varm["sPCs_sparse"]` (genes × components), and `uns["spca"]`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = anndata.AnnData(rng.poisson(rates))
    >>> embed(adata)
    >>> adata.obsm["X_spca"].shape[1] - adata.uns["spca"]["rank"]
    8
    """
    require_anndata(adata, "embed", copy)
    if recipe not in RECIPES:
        raise InputError(unknown_name("recipe", recipe, RECIPES))
    if n_comps is not None and not (isinstance(n_comps, Integral) and n_comps > 0):
        raise InputError(f"n_comps must be a positive integer, not {n_comps!s}.")
    columns = batch_columns(batch_key)
    if recipe == "paper":
        from rmtspca.tools.paper_recipe import spca_from_counts  # which loads scikit-learn

        if columns or mask_var is not None:
            raise InputError("The paper's recipe has no `batch_key` and no `mask_var`.")
        options = {"layer": layer, "key_added": key_added, "random_state": random_state}
        with thread_limit(n_jobs):
            return spca_from_counts(adata, n_comps, copy=copy, check=check, **options)

    keys = Keys.under(key_added)
    require_replaceable(adata, keys)
    counts = checked_counts(adata, layer, "embed", columns)
    allowed_genes = genes_in_mask(adata, mask_var)
    seed = seed_of(random_state)
    with thread_limit(n_jobs), working():
        fit = fit_counts(adata, counts, layer, columns, allowed_genes, n_comps or MAX_COMPONENTS)
        benefit = None
        if check and fit.recipe.findings.rank:
            benefit = _benefit_of(fit, counts, allowed_genes, seed)

    mask_name = mask_var if isinstance(mask_var, str) else None
    params = fit.recipe.params | {"random_state": seed, "mask_var": mask_name}
    result = result_for(adata, copy)
    store_fit(result, keys, replace(fit.recipe, params=params, check=benefit), fit.embedding)
    return result if copy else None


def fit_counts(
    adata: anndata.AnnData,
    counts: Chunks,
    layer: str | None,
    batch_key: tuple[str, ...],
    allowed_genes: Array,
    max_components: int = MAX_COMPONENTS,
) -> Fit:
    """Fit the recipe to the counts from this layer of `adata`, and leave `adata` as it is."""
    batches = batches_in(adata, batch_key)
    if batch_key:
        batches.require_cells()
    gene_names = np.array(adata.var_names, dtype=object)
    fit = fit_recipe(counts, gene_names, allowed_genes, max_components, batches)
    params = fit.recipe.params | {"layer": layer}
    return replace(fit, recipe=replace(fit.recipe, params=params, batch_key=batch_key))


def _benefit_of(fit: Fit, counts: Chunks, allowed_genes: Array, seed: int) -> Benefit:
    """Run the check, without the batches, which neither PCA nor scanpy's recipe takes out."""
    from rmtspca.check.against_scanpy import against_scanpy  # scanpy is optional
    from rmtspca.check.cross_validation import benefit_of_recipe

    assert isinstance(fit.recipe.scorer, RootScorer)
    max_components = fit.recipe.params["n_components"]
    fitted = counts.cells(fit.is_fitted)
    sample = fitted.cells(sampled_cells(fitted.shape[0])).load()
    roots = raised(fit.recipe.scorer.power, Chunks.whole(sample).genes(fit.recipe.mask).load())

    def embed_half(half: Matrix) -> Array:
        """Fit and embed a half of the counts, as `against_scanpy` asks."""
        unnamed = np.arange(counts.n_genes)
        return fit_recipe(Chunks.whole(half), unnamed, allowed_genes, max_components).embedding

    benefit = benefit_of_recipe(roots, max_components, seed)
    return replace(benefit, against_scanpy=against_scanpy(sample, embed_half, seed))
