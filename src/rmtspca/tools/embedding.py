"""From counts to an embedding in one call, with nothing to choose."""

from dataclasses import replace
from typing import Any

import anndata
import numpy as np
from sklearn.utils import check_random_state

from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.io.values import DESCRIPTIONS
from rmtspca.linalg.chunks import Chunks
from rmtspca.model.against_scanpy import against_scanpy
from rmtspca.model.check import Benefit, check_benefit
from rmtspca.model.problem import sampled_cells
from rmtspca.model.recipe import RecipeFit, fit_recipe, rooted
from rmtspca.tools.stored import Keys, store_fit
from rmtspca.tools.values import COUNT_LIKE, kind_of, require_anndata, values_of


def embed(
    adata: anndata.AnnData,
    n_comps: int | None = None,
    *,
    layer: str | None = None,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
) -> anndata.AnnData | None:
    """Embed cells from their counts, for neighbours, UMAP and clusters. `X` is left as it is.

    It takes the place of normalising, selecting genes and PCA, and chooses the genes and the number of components by
    itself. It fills `obsm["X_spca"]`, `varm["sPCs"]`, `varm["sPCs_sparse"]` and `uns["spca"]`, as `spca` does, and
    `project` then works on new counts. A backed AnnData, one from `anndata.experimental.read_lazy`, and a Dask array
    are read a chunk of cells at a time.

    Parameters
    ----------
    adata
        Counts of all genes. They may be fractional or divided by a size factor, but not logged or scaled.
    n_comps
        The most components to keep. By default there is one for each outlier and eight more, up to 100.
    layer
        The layer that holds the counts, in place of `X`.
    key_added
        One name for `obsm`, `varm` and `uns`.
    copy
        Return a changed copy, and leave `adata` alone.
    random_state
        Seeds the prior of the Bayes solver, and the check.
    check
        Also test, without labels, whether the fit beats PCA and scanpy's recipe. The result is `uns["spca"]["check"]`.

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
    X = values_of(adata, layer, np.ones(adata.n_vars, dtype=bool))
    if not min(X.shape):
        raise InputError(f"There are {adata.n_obs} cells and {adata.n_vars} genes, so there is nothing to embed.")
    if (kind := kind_of(X)) not in COUNT_LIKE:
        layers = [name for name in adata.layers if name and name != layer]
        remedy = f"Set `layer` to the one of {layers} that holds them" if layers else "Give it the counts"
        raise InputError(f"embed takes counts, and the matrix holds {DESCRIPTIONS[kind]}. {remedy}, or use spca.")
    seed = random_state if isinstance(random_state, int) else int(check_random_state(random_state).randint(2**31))
    result = adata.copy() if copy else adata
    counts = X if isinstance(X, Chunks) else Chunks.whole(X)
    embed_into(result, counts, n_comps, seed, Keys.under(key_added), {"layer": layer}, check)
    return result if copy else None


def embed_into(
    adata: anndata.AnnData,
    counts: Chunks,
    n_comps: int | None,
    seed: int,
    keys: Keys,
    given: dict[str, Any],
    check: bool,
) -> None:
    with working():
        fit = fit_recipe(counts, n_comps, seed)
        benefit = _checked(counts.cells(fit.cells), fit, n_comps, seed) if check and fit.model.rank_ else None
    for_new_cells = {"projection": fit.projection, "values": kind_of(counts), "power": fit.power}
    store_fit(adata, keys, fit.model, fit.genes, fit.embedding, given | {"recipe": "auto"}, for_new_cells, benefit)


def _checked(counts: Chunks, fit: RecipeFit, n_comps: int | None, seed: int) -> Benefit:
    X = rooted(counts.genes(fit.genes), fit.power)
    benefit = check_benefit(X.load() if X.is_in_memory else X, fit.model, random_state=seed)
    sample = counts.cells(sampled_cells(counts.shape[0])).load()
    lead = against_scanpy(sample, lambda half: fit_recipe(Chunks.whole(half), n_comps, seed).embedding, seed)
    return replace(benefit, against_scanpy=lead)
