"""Putting new cells into a stored fit."""

from collections.abc import Sequence

import anndata

from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.query import Query
from rmtspca.io.anndata_parts import batch_columns, batches_in, table_in_memory
from rmtspca.io.stored_fit import (
    Reference,
    StoredFit,
    require_replaceable,
    store_projection,
)
from rmtspca.tools.arguments import checked_values, require_anndata, result_for


def project(
    query: anndata.AnnData,
    reference: Reference,
    *,
    batch_key: str | Sequence[str] | None = None,
    correct: bool = True,
    key: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> anndata.AnnData | None:
    """Embed the cells of `query` with the fit that `reference` holds.

    Genes are matched by name, whatever the letter case, and by any ids or symbols in `var`. Fitted
    genes that the query lacks are predicted from the others. A query with too few is refused.

    Parameters
    ----------
    query
        Counts. Only for a fit of `spca` are they values normalised as the reference's were.
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file or a zarr store of one, such
        as `save_reference` writes. Its cells are not read.
    batch_key
        The column or columns of `query.obs` that name its batches. By default they are the
        reference's, if the query has them, and otherwise the query is one batch.
    correct
        After `embed`, take out the effect of each batch that differs from the reference by more
        than chance. With False, a cell's place does not depend on the other cells.
    key
        The `key_added` of the fit, which also names the result.
    layer, copy
        As in `embed`, for `query`.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. `obsm["X_spca"]` is set, as cells × components. A fit that
        the query had under that name is removed with its embedding.

    Examples
    --------
    >>> import numpy as np
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> reference = embed(anndata.AnnData(rng.poisson(rates)), n_comps=5, copy=True)
    >>> query = anndata.AnnData(rng.poisson(rates[:4]))
    >>> project(query, reference)
    >>> query.obsm["X_spca"].shape
    (4, 5)
    """
    require_anndata(query, "project", copy)
    stored = StoredFit.of(reference, key, with_cells=False)
    require_replaceable(query, stored.keys)
    columns = batch_columns_of_query(query, stored.recipe, batch_key)
    batches = batches_in(query, columns)
    with working():
        prepared = prepare_query(query, layer, stored, verb="project")
        scores = prepared.scorer(prepared.values)
        embedding = stored.recipe.embedding_of(scores, batches, correct)
    result = result_for(query, copy)
    if query is reference:  # its fit gave this embedding, so the two still belong together
        result.obsm[stored.keys.embedding] = embedding
    else:
        store_projection(result, stored.keys, embedding)
    return result if copy else None


def prepare_query(query: anndata.AnnData, layer: str | None, stored: StoredFit, verb: str) -> Query:
    """Check the query's values, and match its genes with the fit's. `verb` is for a message."""
    values = checked_values(query, layer, verb)
    return Query.of(values, table_in_memory(query.var), stored.recipe, stored.genes)


def batch_columns_of_query(
    query: anndata.AnnData, recipe: FittedRecipe, batch_key: str | Sequence[str] | None
) -> tuple[str, ...]:
    """Return the columns that name the query's batches: those given, or else the reference's.

    If the query lacks any of the reference's, there are none, and it is one batch.
    """
    if batch_key is None:
        return recipe.batch_key if set(recipe.batch_key) <= set(query.obs.columns) else ()
    if recipe.study is None:
        raise InputError(
            "Only a fit of `embed`, with its present recipe, can take out batches. "
            "Leave out `batch_key`."
        )
    return batch_columns(batch_key)
