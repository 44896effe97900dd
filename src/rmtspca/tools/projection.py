"""Putting new cells into a stored fit."""

from collections.abc import Sequence

import anndata

from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.embedding.study import Batches
from rmtspca.io.stored_fit import Keys, Reference, fitted_recipe
from rmtspca.tools.values import batches_in, chunks_of, column_names, require_anndata, result_for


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
    """Embed the cells of `query` with the fit that `reference` holds, into `query.obsm["X_spca"]`.

    Genes are matched by name. A fitted gene that `query` lacks is taken to be at the reference's mean, with a
    warning that counts them. If the reference was made from counts, by `embed` or by `rmtspca embed`, give counts.
    Otherwise the values must be normalised as the reference's were.

    After `embed`, the query's own batch effect is taken out, if it differs from the reference by more than chance.

    Parameters
    ----------
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file or a zarr store of one. Its cells are not read.
    batch_key
        The column or columns of `query.obs` that name its batches. By default they are the reference's, if the query
        has them, and otherwise the query is one batch.
    correct
        False leaves the query's batch effect in, so that a cell's place does not depend on the other cells.
    key
        The `key_added` of that fit, which also names the result.
    layer, copy
        As in `spca`, for `query`.
    """
    require_anndata(query, "project", copy)
    recipe = fitted_recipe(reference, key=key)
    X = chunks_of(query, layer)
    with working():
        embedding = recipe.transform(
            X, query.var_names, query_batches(query, recipe, batch_key), correct=correct
        )
    result = result_for(query, copy)
    result.obsm[Keys.under(key).embedding] = embedding
    return result if copy else None


def query_batches(
    query: anndata.AnnData, recipe: FittedRecipe, batch_key: str | Sequence[str] | None
) -> Batches | None:
    if batch_key is None:
        return batches_in(
            query, recipe.batch_key if set(recipe.batch_key) <= set(query.obs.columns) else ()
        )
    if recipe.study is None:
        raise InputError(
            "Only a fit of `embed`, with its present recipe, can take out batches. Leave out `batch_key`."
        )
    return batches_in(query, column_names(batch_key))
