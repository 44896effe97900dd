"""The steps that every matrix goes through once it is read, whatever its format."""

import warnings

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, compact
from rmtspca.io.cleaning.annotations import without_annotations
from rmtspca.io.cleaning.features import select_genes
from rmtspca.io.cleaning.probes import summed_over_probes
from rmtspca.io.cleaning.spatial import without_ids
from rmtspca.io.joins import check_joined_samples
from rmtspca.io.metadata import writable
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Matrix, first_entry
from rmtspca.preprocessing.filters import copies_among, fingerprints_of
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values

_BLANKS_OF_A_JOIN = 0.1  # of a cell's genes: more NaNs than this are no accident
_NEGATIVES_OF_SCALING = 0.05  # of the stored values, likewise


def clean_counts(counts: Counts, stated_values: str | None) -> anndata.AnnData:
    """Leave out what is no cell or no gene, check the values, and return them as an AnnData.

    `counts` gives up its matrix, so that only one copy is held at a time. `stated_values` is the
    user's option `values`.
    """
    counts.matrix = compact(counts.matrix)
    _require_all_named(counts)
    n_features = len(counts.genes) + counts.features_left_out
    # A value that is not finite would spoil the sums that annotation is judged by.
    if counts.is_table and np.isfinite(counts.matrix.data).all():
        counts = without_annotations(without_ids(counts))
    matrix = counts.matrix
    counts.matrix = None
    cells = writable(counts.cells, "cell")
    genes = writable(counts.genes, "gene")

    is_gene = select_genes(genes)
    if not is_gene.all():
        matrix = matrix[:, is_gene]
        genes = genes[is_gene]
    features_left_out = n_features - len(genes)
    matrix, genes = summed_over_probes(matrix, genes)
    if 0 in matrix.shape:
        raise InputError(f"the matrix is empty ({len(cells)} cells × {len(genes)} genes).")

    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _require_valid_values(matrix, cells.index, genes.index)
    check_joined_samples(Chunks.whole(matrix), cells, genes.index, stated_values)
    warn_of_copies(matrix)
    notes: dict[str, str | int] = {"values": judge_values(matrix, stated_values)}
    if features_left_out:
        notes["features_left_out"] = features_left_out
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")
        return anndata.AnnData(matrix, obs=cells, var=genes, uns=notes)


def warn_of_copies(matrix: Matrix) -> None:
    """Warn of the cells that repeat an earlier one."""
    genes_detected = np.diff(matrix.indptr)
    copies_among(fingerprints_of(matrix), genes_detected, outcome="Drop them.")


def judge_values(matrix: Matrix, stated: str | None) -> str:
    """Return the kind of values, with a warning if it was not stated and is not whole counts."""
    kind = stated or kind_of_values(matrix)
    # The judgement looks at some cells only.
    if kind == "counts" and np.any(matrix.data != np.round(matrix.data)):
        kind = "fractional"
    if stated is None and kind != "counts":
        warn(
            f"The matrix holds {DESCRIPTIONS[kind]} (largest {matrix.data.max():.3g}), "
            "not whole counts. If that is wrong, set `values`."
        )
    return kind


def _require_all_named(counts: Counts) -> None:
    """Refuse a matrix whose shape is not that of its two tables."""
    if counts.matrix.shape != (len(counts.cells), len(counts.genes)):
        raise InputError(
            f"the matrix is {counts.matrix.shape}, but {len(counts.cells)} cells and "
            f"{len(counts.genes)} genes are named."
        )


def _require_valid_values(matrix: Matrix, cell_names: pd.Index, gene_names: pd.Index) -> None:
    """Refuse the first value that is negative or not finite, with its place and likely cause."""
    is_invalid = ~np.isfinite(matrix.data) | (matrix.data < 0)
    if not is_invalid.any():
        return
    cell, gene, value = first_entry(matrix, is_invalid)
    if np.isfinite(value):
        cause = f"{value:g} is negative, so this is not a count."
        if is_invalid.mean() > _NEGATIVES_OF_SCALING:
            cause += " The values look scaled: give the counts or the log-normalised values."
    else:
        cause = f"{value:g} is not a finite number."
        n_blanks = np.isnan(matrix[cell].data).sum()
        if n_blanks > max(_BLANKS_OF_A_JOIN * len(gene_names), 1):
            cause += (
                " An outer join of samples leaves such blanks: "
                "join them on the genes and layers that all have."
            )
    raise InputError(f"cell {cell_names[cell]!r}, gene {gene_names[gene]!r}: {cause}")
