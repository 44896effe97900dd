"""Which cells and genes take part in a fit. Every recipe decides that here."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import MIN_CELLS, MIN_GENES
from rmtspca.decomposition.copies import Copies, fingerprints_of
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, detected_in, stored_values, with_values
from rmtspca.preprocessing.droplets import cells_among

SHALLOW_CELL = 20  # genes, or a twentieth of a small panel
MIN_CELL_PERCENT, CELLS_PER_GENE = (
    0.7,
    (2, 30),
)  # a gene is seen in more than this share, within these bounds
MOLECULE_SINGLES = 0.25  # of a cell's detected genes have one count, or more than that, where molecules are counted


class Survey(NamedTuple):
    """Of each cell."""

    totals: Array
    genes_detected: Array
    singles: Array  # its genes at its smallest value, which is one count however it was scaled
    fingerprints: Array

    @classmethod
    def of(cls, counts: Chunks) -> "Survey":
        stage("filtering cells and genes")
        return cls(*map(np.concatenate, zip(*counts.each(_of_each_cell), strict=True)))

    def counts_molecules(self, cells: Array) -> bool:
        """As opposed to amplified reads."""
        return bool(np.median(self.singles[cells] / self.genes_detected[cells]) > MOLECULE_SINGLES)


def fitted_cells(survey: Survey, n_genes: int) -> Array:
    """For `embed`, which gives the other cells a place too."""
    is_cell, notice = cells_among(survey.totals, None)
    if notice:
        warn(
            f"{notice} The others are embedded, but not fitted. `drop_empty_droplets` removes them."
        )
    least = min(SHALLOW_CELL, n_genes // 20)
    _require_cells(cells := is_cell & (survey.genes_detected > least), f"{least} genes", "")
    if shallow := np.sum(is_cell & ~cells):
        warn(
            f"{shallow:,} cell(s) with {least} genes or fewer are embedded, but take no part in the fit."
        )
    return cells


def fitted_genes(counts: Chunks, allowed: Array) -> Array:
    """For `embed`, among the `allowed` ones."""
    n_cells = counts.shape[0]
    genes = allowed & (
        _seen(counts) > np.clip(least_cells(n_cells, MIN_CELL_PERCENT), *CELLS_PER_GENE)
    )
    if genes.sum() < MIN_GENES:
        among = "" if allowed.all() else f" of the {allowed.sum():,} in `mask_var`"
        raise InputError(
            f"Too few genes: only {genes.sum()}{among} are seen in enough of the {n_cells:,} cells."
        )
    return genes


def filter_as_in_paper(
    X: Chunks, min_cell_percent: float, min_genes: int, min_counts: float | None, is_logged: bool
) -> tuple[Array, Array, Array]:
    """The paper's filters, as masks of cells and genes, and the number of genes in each cell.

    Cells go first, so that empty barcodes do not count when the genes are judged.
    """
    survey, least = Survey.of(X), max(min_genes, 0)
    # Logarithms have lost the total, so there the genes stand for it.
    is_cell, notice = cells_among(survey.genes_detected if is_logged else survey.totals, min_counts)
    if notice:
        warn(f"{notice} Set `min_counts` to choose.")
    cells, genes = is_cell & (survey.genes_detected > least), np.zeros(X.n_genes, dtype=bool)
    if cells.any():
        genes = _seen(X.cells(cells)) > least_cells(int(cells.sum()), min_cell_percent)
        cells[cells.copy()] = (
            np.concatenate(X.cells(cells).each(_detected_among, genes.astype(float))) > least
        )
    _require_cells(
        cells,
        f"{min_genes} of the {genes.sum():,} usable genes",
        " See `min_genes` and `min_cell_percent`.",
    )
    if blank := np.sum(is_cell & (survey.genes_detected == 0)):
        warn(f"{blank:,} cell(s) are empty, with no count at all, and are left out.")
    if shallow := np.sum(is_cell & ~cells) - blank:
        warn(f"{shallow:,} cell(s) with {min_genes} genes or fewer are left out. See `min_genes`.")
    return cells, genes, survey.genes_detected


def copies_among(fingerprints: Array, detected: Array, outcome: str) -> Array:
    """Return the mask of the cells that repeat an earlier one, and warn with `outcome` if any do."""
    copies = Copies.by_fingerprint(fingerprints, detected)
    copies.report(outcome)
    return ~copies.is_original


def least_cells(n_cells: int, min_cell_percent: float) -> float:
    # Rounded, so that exactly 0.7% of the cells is not let through by the last bit of 0.7.
    return round(min_cell_percent * n_cells / 100, 9)


def without_zeros(counts: Matrix) -> Matrix:
    X = sparse.csr_matrix(counts)
    if (least := X.data.min(initial=1)) < 0:
        raise InputError("The matrix has negative values, so these are not counts.")
    if least == 0:
        X = X.copy()
        X.eliminate_zeros()
    return X


def smallest_values(X: Matrix) -> Array:
    """For each stored value of a CSR matrix, the smallest in its row."""
    detected = np.diff(X.indptr)
    return np.repeat(
        np.minimum.reduceat(X.data, X.indptr[:-1][detected > 0]), detected[detected > 0]
    )


def _require_cells(cells: Array, genes: str, advice: str) -> None:
    if cells.sum() < MIN_CELLS:
        raise InputError(
            f"Too few cells: {cells.sum()} of {cells.size:,} have more than {genes}, "
            f"and the method needs {MIN_CELLS}.{advice}"
        )


def _of_each_cell(counts: Matrix) -> tuple[Array, Array, Array, Array]:
    X = without_zeros(counts)
    singles = np.diff(
        np.searchsorted(np.flatnonzero(X.data < 1.001 * smallest_values(X)), X.indptr)
    )
    X = with_values(X, X.data.astype(np.float64))
    return X @ np.ones(X.shape[1]), np.diff(X.indptr), singles, fingerprints_of(X)


def _detected_among(X: Matrix, genes: Array) -> Array:
    return with_values(X, (stored_values(X) != 0).astype(np.float32)) @ genes


def _seen(counts: Chunks) -> Array:
    return counts.total(_seen_in_chunk)[0]


def _seen_in_chunk(X: Matrix) -> tuple[Array]:
    return (detected_in(X).astype(np.int64),)
