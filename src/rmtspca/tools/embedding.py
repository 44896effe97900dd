"""From counts to an embedding in one call, with nothing to choose."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import anndata
import numpy as np

from rmtspca.check.benefit import Benefit
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.common.progress import working
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.decomposition.scores import rooted
from rmtspca.embedding.recipe import Embedded, fit_recipe
from rmtspca.io.stored_fit import Keys, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.tools.values import (
    batches_in,
    column_names,
    counts_in,
    gene_mask,
    require_anndata,
    result_for,
)

RECIPES = ("auto", "0.2.0")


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
) -> anndata.AnnData | None:
    """Embed cells from their counts, for neighbours, UMAP and clusters. `X` is left as it is.

    It takes the place of normalising, selecting genes, PCA and batch correction, and chooses the genes and the number
    of components by itself. It fills `obsm["X_spca"]`, `varm["sPCs"]`, `varm["sPCs_sparse"]` and `uns["spca"]`, as
    `spca` does, and `project` then works on new counts. A backed AnnData, one from `anndata.experimental.read_lazy`,
    and a Dask array are read a chunk of cells at a time.

    Parameters
    ----------
    adata
        Counts of all genes. They may be fractional or divided by a size factor, but not logged or scaled.
    n_comps
        The most components to keep. By default there is one for each outlier and eight more, up to 100.
    batch_key
        The column of `obs` that names each cell's batch, whose effect is taken out. With several columns, each
        combination of their values is a batch.
    mask_var
        The genes that may be used: a boolean array, or the name of such a column of `var`. By default all are.
    layer
        The layer that holds the counts, in place of `X`.
    key_added
        One name for `obsm`, `varm` and `uns`.
    copy
        Return a changed copy, and leave `adata` alone.
    random_state
        Seeds the check, and the recipe ``"0.2.0"``. The embedding itself does not depend on it.
    check
        Also test, without labels, whether the fit beats PCA, and compare it with scanpy's recipe. The result is
        `uns["spca"]["check"]`.
    recipe
        ``"0.2.0"`` gives the embedding of that release, to repeat an analysis. It has no batch correction.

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
    counts = counts_in(adata, layer, "embed", ", or use spca")
    found = embedded(
        adata, counts, n_comps, batch_key, mask_var, _seed(random_state), check, recipe
    )
    result = result_for(adata, copy)
    store_fit(
        result,
        Keys.under(key_added),
        replace(found.recipe, params=found.recipe.params | {"layer": layer}),
        found.embedding,
    )
    return result if copy else None


def embedded(
    adata: anndata.AnnData,
    counts: Chunks,
    n_comps: int | None = None,
    batch_key: str | Sequence[str] | None = None,
    mask_var: Any = None,
    seed: int = 0,
    check: bool = False,
    recipe: str = "auto",
) -> Embedded:
    """`adata` gives only the tables of cells and genes, and is not changed."""
    if recipe not in RECIPES:
        raise InputError(unknown_name("recipe", recipe, RECIPES))
    if n_comps is not None and not (isinstance(n_comps, Integral) and n_comps > 0):
        raise InputError(f"n_comps must be a positive integer, not {n_comps!s}.")
    columns = column_names(batch_key)
    if columns and recipe != "auto":
        raise InputError(
            f"The recipe {recipe!r} knows nothing of batches, so leave out `batch_key`."
        )
    if batches := batches_in(adata, columns):
        batches.require_cells()
    given: dict[str, Any] = {
        "names": np.array(adata.var_names, dtype=object),
        "allowed": gene_mask(adata, mask_var),
        "n_components": n_comps,
    }
    fit: Callable[..., Embedded] = partial(fit_recipe, **given)
    if recipe != "auto":
        from rmtspca.embedding.recipe_0_2 import fit_recipe_0_2  # scikit-learn is slow to import

        fit = partial(fit_recipe_0_2, **given, seed=seed)
    with working():
        found = fit(counts, batches=batches) if batches else fit(counts)
        benefit = (
            _checked(counts, found, fit, seed) if check and found.recipe.findings.rank else None
        )
    params = found.recipe.params | {
        "random_state": seed,
        "mask_var": mask_var if isinstance(mask_var, str) else None,
    }
    return replace(
        found, recipe=replace(found.recipe, params=params, batch_key=columns, check=benefit)
    )


def _seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    from sklearn.utils import check_random_state

    return int(check_random_state(random_state).randint(2**31))


def _checked(
    counts: Chunks, found: Embedded, fit: Callable[[Chunks], Embedded], seed: int
) -> Benefit:
    """Without the batches, which neither PCA nor scanpy's recipe takes out."""
    from rmtspca.check.against_scanpy import against_scanpy
    from rmtspca.check.cross_validation import benefit_of_recipe

    recipe, counts = found.recipe, counts.cells(found.cells)
    assert recipe.scorer and recipe.scorer.power
    sample = counts.cells(sampled_cells(counts.shape[0])).load()
    roots = rooted(Chunks.whole(sample).genes(recipe.mask), recipe.scorer.power).load()
    benefit = benefit_of_recipe(roots, recipe.params["recipe"], recipe.params["n_components"], seed)
    return replace(
        benefit,
        against_scanpy=against_scanpy(sample, lambda half: fit(Chunks.whole(half)).embedding, seed),
    )
