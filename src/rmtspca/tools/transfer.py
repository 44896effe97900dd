"""Labelling new cells after a reference."""

from collections.abc import Sequence

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import working
from rmtspca.io.stored_fit import Keys, Reference, annotations_of, fitted_recipe
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.tools.projection import query_batches
from rmtspca.tools.values import chunks_of, column_of, require_anndata, result_for, set_column
from rmtspca.transfer.labels import placed, transfer


def transfer_labels(
    query: anndata.AnnData,
    reference: Reference,
    labels: str,
    *,
    batch_key: str | Sequence[str] | None = None,
    key_added: str | None = None,
    overwrite: bool = False,
    key: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> anndata.AnnData | None:
    """Give each cell of `query` the label of its neighbours in `reference`, after `project` has placed it there.

    With ``labels="cell_type"`` it fills three columns of `query.obs`. `cell_type` is the label, and
    `cell_type_confidence` its share of the neighbours' vote. `cell_type_novelty` is near 1 for cells like the
    reference's, and higher for those of a type that it lacks, which get a wrong label however confident the vote is.
    The cells' places go into `query.obsm["X_spca"]`, unless that holds an embedding already.

    Parameters
    ----------
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file or a zarr store of one.
    labels
        The column of the reference's `obs`. Cells for which it is missing do not vote.
    key_added
        The name of the new column, and the start of the other two. By default it is `labels`.
    overwrite
        Replace those columns if the query has them. By default that is an error.
    batch_key, key, layer, copy
        As in `project`.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> reference, query = anndata.AnnData(rng.poisson(rates)), anndata.AnnData(rng.poisson(rates[:4]))
    >>> reference.obs["cell_type"] = ["B", "T", "NK"] * 100
    >>> embed(reference)
    >>> transfer_labels(query, reference, "cell_type")
    >>> list(query.obs["cell_type"])
    ['B', 'T', 'NK', 'B']
    """
    require_anndata(query, "transfer_labels", copy)
    columns, embedding = labels_for(
        query, chunks_of(query, layer), reference, labels, batch_key, key_added, overwrite, key
    )
    result = result_for(query, copy)
    store_labels(result, columns, embedding, key)
    return result if copy else None


def labels_for(
    query: anndata.AnnData,
    X: Chunks,
    reference: Reference,
    labels: str,
    batch_key: str | Sequence[str] | None,
    key_added: str | None,
    overwrite: bool,
    key: str | None,
) -> tuple[dict[str, Array | pd.Categorical], Array]:
    """The three columns, and the embedding. `query` gives only its tables, and is not changed."""
    if not isinstance(labels, str):
        raise InputError("`labels` takes the name of a column of the reference's obs.")
    names = [f"{key_added or labels}{suffix}" for suffix in ("", "_confidence", "_novelty")]
    if not overwrite and (taken := [name for name in names if name in query.obs.columns]):
        raise InputError(
            f"The query has obs[{taken[0]!r}] already. Set `key_added` to another name, or `overwrite`."
        )
    if not query.n_obs:
        raise InputError("The query has no cells.")
    reference = annotations_of(reference, key, with_cells=True)
    recipe, known = fitted_recipe(reference, key=key), pd.Categorical(column_of(reference, labels))
    if (
        place := Keys.under(key).embedding
    ) not in reference.obsm or not recipe.findings.variance.size:
        raise InputError(
            f"The reference has no components in obsm[{place!r}], so its cells have no neighbours."
        )
    if (labelled := known.codes >= 0).sum() < 2:
        raise InputError(
            f"The reference's obs[{labels!r}] is missing for all its cells, or all but one."
        )
    used, codes = np.unique(known.codes[labelled], return_inverse=True)
    if used.size > labelled.sum() / 2:
        raise InputError(
            f"The reference's obs[{labels!r}] has {used.size:,} values in {codes.size:,} cells, so it holds no labels."
        )
    if not labelled.all():
        warn(f"{np.sum(~labelled):,} of the reference's cells have no {labels!r}, and do not vote.")
    with working():
        cells = placed(recipe, X, query.var_names, query_batches(query, recipe, batch_key))
        found = transfer(np.asarray(reference.obsm[place])[labelled], codes, cells)
    values = (
        pd.Categorical.from_codes(used[found.codes], dtype=known.dtype),
        found.confidence,
        found.novelty,
    )
    return dict(zip(names, values, strict=True)), cells.embedding


def store_labels(
    query: anndata.AnnData,
    columns: dict[str, Array | pd.Categorical],
    embedding: Array,
    key: str | None,
) -> None:
    if (place := Keys.under(key).embedding) not in query.obsm:
        query.obsm[place] = embedding
    for name, values in columns.items():
        set_column(query, "obs", name, values)
