"""Labelling new cells after a reference.

The *teachers* are the reference's labelled cells, from which the classifier learns. A *panel* is a
query's few genes, as imaging platforms measure them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.scores import RootScorer
from rmtspca.embedding.batches import Batches
from rmtspca.embedding.query import Query, is_of_roots
from rmtspca.io.anndata_parts import batches_in, require_field_name, set_column
from rmtspca.io.stored_fit import Reference, StoredFit, store_projection
from rmtspca.linalg.matrices import Array, Matrix, spread_over
from rmtspca.preprocessing.droplets import empty_droplet_cutoff
from rmtspca.tools.arguments import require_anndata, result_for
from rmtspca.tools.projection import batch_columns_of_query, prepare_query
from rmtspca.tools.reference import LabelledCells
from rmtspca.transfer.classifier import label_probabilities
from rmtspca.transfer.novelty import UNLIKE, novelty_of
from rmtspca.transfer.residuals import shared_residual_shares


class LabelFields(NamedTuple):
    """The names of the three columns of `obs`, and of the entry of `obsm`, that are filled."""

    label: str
    confidence: str
    novelty: str
    probabilities: str

    @classmethod
    def under(cls, name: str) -> "LabelFields":
        """Return the names for this `key_added`."""
        return cls(name, f"{name}_confidence", f"{name}_novelty", f"{name}_probabilities")

    def require_free(self, query: anndata.AnnData) -> None:
        """Refuse a query that has any of the fields."""
        columns = (self.label, self.confidence, self.novelty)
        taken = [f"obs[{name!r}]" for name in columns if name in query.obs.columns]
        if self.probabilities in query.obsm:
            taken.append(f"obsm[{self.probabilities!r}]")
        if taken:
            raise InputError(
                f"The query has {taken[0]} already. "
                "Set `key_added` to another name, or `overwrite`."
            )


def transfer_labels(
    query: anndata.AnnData,
    reference: Reference,
    labels: str,
    *,
    correct: bool = False,
    batch_key: str | Sequence[str] | None = None,
    key_added: str | None = None,
    overwrite: bool = False,
    key: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> anndata.AnnData | None:
    """Label the cells of `query` by a logistic regression on the embedding of `reference`.

    By default a cell's label does not depend on the other cells of the query. So it may be sorted
    for one type, and it may have only a panel of the genes.

    Parameters
    ----------
    query
        As in `project`.
    reference
        An AnnData after `embed` or `spca`, or the path of an h5ad file or a zarr store of one, such
        as `save_reference` writes.
    labels
        The column of the reference's `obs`. Cells for which it is missing are left out.
    correct
        Take out the query's batch effect before labelling it. That can help where the effect is
        strong and each batch holds most of the reference's types.
    key_added
        The name of the new column, and the start of the other names. By default it is `labels`.
    overwrite
        Replace those fields if the query has them. By default that is an error.
    batch_key, key, layer, copy
        As in `project`.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. With ``labels="cell_type"`` these fields are set, to missing
        values for a cell with no counts and for the empty droplets of a raw matrix:

        `obs["cell_type"]`
            The likeliest label.
        `obs["cell_type_confidence"]`
            Its probability, given that the cell is of a type that the reference has.
        `obs["cell_type_novelty"]`
            About 1 for cells like the reference's, and 2 or more for cells unlike any of them.
        `obsm["cell_type_probabilities"]`
            A DataFrame of cells × labels.
        `obsm["X_spca"]`
            What `project` gives, unless the query has an embedding or a fit of that name.

    Examples
    --------
    >>> from rmtspca import embed
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> reference = embed(anndata.AnnData(rng.poisson(rates)), copy=True)
    >>> reference.obs["cell_type"] = ["B", "T", "NK"] * 100
    >>> query = anndata.AnnData(rng.poisson(rates[:4]))
    >>> transfer_labels(query, reference, "cell_type")
    >>> list(query.obs["cell_type"])
    ['B', 'T', 'NK', 'B']
    """
    require_anndata(query, "transfer_labels", copy)
    stored = StoredFit.of(reference, key)
    recipe = stored.recipe
    teachers = LabelledCells.of(stored, labels)
    require_field_name(key_added)
    fields = LabelFields.under(key_added or labels)
    if not overwrite:
        fields.require_free(query)
    if not recipe.findings.variance.size:
        raise InputError("The reference has no components, so nothing tells its labels apart.")
    batches = batches_in(query, batch_columns_of_query(query, recipe, batch_key))
    stores_projection = not stored.keys.found_in(query)

    with working():
        prepared = prepare_query(query, layer, stored, verb="label")
        teacher_points = _embedding_of_teachers(stored, teachers, prepared.shared)
        scores, is_empty = prepared.scorer.scores_and_empty_cells(prepared.values)
        is_empty |= _empty_droplets(prepared)
        if is_empty.all():
            raise InputError("No cell of the query has a count in any fitted gene.")
        # The query's batches may be named like the reference's by chance, so names count for none.
        uncorrected = recipe.embedding_of(scores.copy(), Batches.one(query.n_obs), correct=False)
        corrected = uncorrected
        if correct or stores_projection:
            corrected = recipe.embedding_of(scores, batches, correct=True)

        stage("labelling the cells")
        points = corrected if correct else uncorrected
        probabilities = label_probabilities(
            teacher_points, teachers.labels.codes, points[~is_empty]
        )
        novelty = _novelty(teacher_points, teachers, prepared, uncorrected, ~is_empty)

    _warn_if_mostly_unlike(novelty)
    result = result_for(query, copy)
    _store_labels(result, fields, teachers.labels, probabilities, novelty, ~is_empty)
    if stores_projection:
        store_projection(result, stored.keys, corrected)
    return result if copy else None


def _embedding_of_teachers(stored: StoredFit, teachers: LabelledCells, shared: Array) -> Array:
    """Return the teachers' embedding, as the `shared` fitted genes alone would give it.

    A classifier that learns from those knows what a panel of genes can and cannot tell apart.
    Where the reference has lost its counts or those genes, it learns from the stored embedding.
    """
    values = stored.input_values()
    embedding = stored.embedding(check_with=values)
    shared_names = pd.Index(stored.recipe.genes[shared])
    if shared.all() or values is None or not shared_names.isin(stored.adata.var_names).all():
        return embedding[teachers.positions].astype(np.float64)
    is_on_panel = stored.adata.var_names.isin(shared_names)
    return stored.embed_own_cells(values, teachers.positions, is_on_panel)


def _empty_droplets(prepared: Query) -> Array:
    """Return the mask of the empty droplets if the query is a raw matrix of counts, and warn."""
    if not is_of_roots(prepared.scorer):  # the values are logarithms, which have no totals
        return np.zeros(prepared.values.shape[0], dtype=bool)
    totals = np.concatenate(prepared.values.each(_totals_of_cells))
    is_droplet = totals < empty_droplet_cutoff(prepared.values, totals)
    if is_droplet.any():
        warn(f"This is a raw matrix. Its {is_droplet.sum():,} empty droplets get no label.")
    return is_droplet


def _totals_of_cells(counts: Matrix) -> Array:
    """Return the sum of each row."""
    return counts @ np.ones(counts.shape[1], dtype=np.float32)


def _novelty(
    teacher_points: Array, teachers: LabelledCells, prepared: Query, embedding: Array, cells: Array
) -> Array:
    """Return how unlike the teachers the cells are that the mask `cells` marks.

    After `embed`, that also counts what several cells share outside the components.
    """
    points = embedding[cells].astype(np.float64)
    shares = np.zeros(len(points))
    if isinstance(prepared.scorer, RootScorer):
        shares = shared_residual_shares(prepared.scorer, prepared.values.cells(cells))
    return novelty_of(teacher_points, teachers.labels.codes, points, shares)


def _warn_if_mostly_unlike(novelty: Array) -> None:
    """Warn if the reference seems to be of another tissue."""
    n_unlike = np.sum(novelty >= UNLIKE)
    if n_unlike > novelty.size / 2:
        warn(
            f"{n_unlike:,} of the {novelty.size:,} cells are unlike the reference, so their labels "
            "may mean nothing, however confident they are."
        )


def _store_labels(
    query: anndata.AnnData,
    fields: LabelFields,
    known_labels: pd.Categorical,
    probabilities: Array,
    novelty: Array,
    is_labelled: Array,
) -> None:
    """Store the results of the cells that `is_labelled` marks, and missing values for the rest."""

    def of_all_cells(values: Array) -> Array:
        """Return the labelled cells' values among NaNs for the others."""
        padded = spread_over(is_labelled, values, np.float32)
        padded[~is_labelled] = np.nan
        return padded

    label_codes = np.unique(known_labels.codes)  # one for each column of the probabilities
    codes = np.full(query.n_obs, -1)  # pandas' code for a missing value
    codes[is_labelled] = label_codes[probabilities.argmax(axis=1)]
    labels = pd.Categorical.from_codes(codes, dtype=known_labels.dtype)
    set_column(query, "obs", fields.label, labels)
    set_column(query, "obs", fields.confidence, of_all_cells(probabilities.max(axis=1)))
    set_column(query, "obs", fields.novelty, of_all_cells(novelty))
    query.obsm[fields.probabilities] = pd.DataFrame(
        of_all_cells(probabilities),
        index=query.obs_names,
        columns=_as_headings(known_labels.categories[label_codes]),
    )


def _as_headings(labels: pd.Index) -> pd.Index:
    """Return the labels as distinct column names that an h5ad file can hold."""
    names = labels.astype(str).str.replace("/", "_")
    is_reserved = names.isin(["", ".", "_index"])  # by HDF5 or by anndata
    return anndata.utils.make_index_unique(names.where(~is_reserved, "label" + names))
