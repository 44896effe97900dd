"""Which cells and genes take part in a fit. Every recipe decides that here."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import MIN_CELLS, MIN_GENES
from rmtspca.decomposition.copies import Copies, fingerprints_of
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import (
    Array,
    Matrix,
    detected_in,
    spread_over,
    stored_values,
    with_values,
)
from rmtspca.linalg.row_blocks import on_row_blocks
from rmtspca.preprocessing.droplets import cells_among
from rmtspca.preprocessing.genes import least_cells

# `embed` fits a cell that has more than this many genes, ...
SHALLOW_CELL = 20
# ... or, on a small panel, more than one in this many of its genes.
ONE_PANEL_GENE_IN = 20
# It fits a gene that is seen in over this percentage of the cells, which is the paper's filter.
MIN_CELL_PERCENT = 0.7
# But over this many cells are always needed, and over this many always suffice.
CELLS_ALWAYS_NEEDED = 2
CELLS_ALWAYS_ENOUGH = 30
# Where molecules are counted, over this share of a cell's detected genes have a single count.
# Amplified reads have fewer. The value is empirical.
MOLECULE_SINGLES = 0.25
# A value within this factor of the cell's smallest is a single count too, but for rounding.
SINGLE_WITHIN = 1.001


class Survey(NamedTuple):
    """What one pass over the counts shows. All but the last field have a number for each cell."""

    totals: Array
    genes_detected: Array
    singles: Array  # its genes at its smallest value, which is one count however it was scaled
    fingerprints: Array  # by which its copies are found
    cells_detected: Array  # for each gene

    @classmethod
    def of(cls, counts: Chunks) -> Self:
        """Survey the cells, or raise an `InputError` if any value is negative."""
        stage("filtering cells and genes")
        return cls.joined(counts.each(_survey_of_chunk))

    @classmethod
    def joined(cls, parts: list["Survey"]) -> Self:
        """Join the surveys of successive cells."""
        return cls(
            totals=np.concatenate([part.totals for part in parts]),
            genes_detected=np.concatenate([part.genes_detected for part in parts]),
            singles=np.concatenate([part.singles for part in parts]),
            fingerprints=np.concatenate([part.fingerprints for part in parts]),
            cells_detected=np.sum([part.cells_detected for part in parts], axis=0),
        )

    def cells_detected_among(self, counts: Chunks, cells: Array) -> Array:
        """Return how many of the marked cells detect each gene. Only the others are read."""
        if cells.all():
            return self.cells_detected
        (among_others,) = counts.cells(~cells).total(_cells_detected_in_chunk)
        return self.cells_detected - among_others

    def counts_molecules(self, cells: Array) -> bool:
        """Return whether the cells of this mask hold counts of molecules, and not of reads."""
        shares_of_singles = self.singles[cells] / self.genes_detected[cells]
        return bool(np.median(shares_of_singles) > MOLECULE_SINGLES)


class Filtered(NamedTuple):
    """The outcome of the paper's filters."""

    cells: Array  # the mask of those that passed
    genes: Array  # likewise
    genes_detected: Array  # by each cell, before any filter


def fitted_cells(counts: Chunks, survey: Survey) -> Array:
    """Return the mask of the cells that `embed` fits: no empty droplets, and no shallow cells."""
    is_cell, notice = cells_among(counts, survey.totals)
    if notice:
        warn(
            f"{notice} The others are embedded, but not fitted. `drop_empty_droplets` removes them."
        )
    too_few_genes = min(SHALLOW_CELL, counts.n_genes // ONE_PANEL_GENE_IN)
    cells = is_cell & (survey.genes_detected > too_few_genes)
    _require_cells(cells, f"{too_few_genes} genes")
    n_shallow = np.sum(is_cell & ~cells)
    if n_shallow:
        warn(
            f"{n_shallow:,} cell(s) with {too_few_genes} genes or fewer are embedded, "
            "but take no part in the fit."
        )
    return cells


def fitted_genes(cells_detected: Array, n_cells: int, allowed: Array) -> Array:
    """Return the mask of the genes that `embed` fits: the `allowed` ones that enough cells see."""
    by_percentage = least_cells(n_cells, MIN_CELL_PERCENT)
    too_few_cells = np.clip(by_percentage, CELLS_ALWAYS_NEEDED, CELLS_ALWAYS_ENOUGH)
    genes = allowed & (cells_detected > too_few_cells)
    if genes.sum() < MIN_GENES:
        among = "" if allowed.all() else f" of the {allowed.sum():,} in `mask_var`"
        raise InputError(
            f"Too few genes: only {genes.sum()}{among} are seen in enough of the {n_cells:,} cells."
        )
    return genes


def filter_as_in_paper(
    X: Chunks, min_cell_percent: float, min_genes: int, min_counts: float | None, is_logged: bool
) -> Filtered:
    """Drop empty droplets and shallow cells, then rare genes, then cells that this leaves shallow.

    A cell needs over `min_genes` genes, and a gene over `min_cell_percent` of the cells. Cells go
    first, so that empty barcodes do not count when the genes are judged. `min_counts` is passed to
    `cells_among`, as the least total of a cell. `is_logged` says that X holds logarithms.
    """
    survey = Survey.of(X)
    # Logarithms have lost the total, so there the number of genes stands for it.
    depths = survey.genes_detected if is_logged else survey.totals
    is_cell, notice = cells_among(X, depths, min_counts)
    if notice:
        warn(f"{notice} Set `min_counts` to choose.")

    too_few_genes = max(min_genes, 0)  # so that a cell with no gene is always dropped
    cells = is_cell & (survey.genes_detected > too_few_genes)
    genes = np.zeros(X.n_genes, dtype=bool)
    if cells.any():
        too_few_cells = least_cells(int(cells.sum()), min_cell_percent)
        genes = survey.cells_detected_among(X, cells) > too_few_cells
        genes_left = np.concatenate(X.cells(cells).each(_genes_detected_among, genes))
        cells = spread_over(cells, genes_left > too_few_genes, bool)  # narrows the mask
    needed = f"{min_genes} of the {genes.sum():,} usable genes"
    _require_cells(cells, needed, advice=" See `min_genes` and `min_cell_percent`.")

    n_blank = np.sum(is_cell & (survey.genes_detected == 0))
    if n_blank:
        warn(f"{n_blank:,} cell(s) are empty, with no count at all, and are left out.")
    n_shallow = np.sum(is_cell & ~cells) - n_blank
    if n_shallow:
        warn(
            f"{n_shallow:,} cell(s) with {min_genes} genes or fewer are left out. See `min_genes`."
        )
    return Filtered(cells=cells, genes=genes, genes_detected=survey.genes_detected)


def copies_among(fingerprints: Array, genes_detected: Array, outcome: str) -> Array:
    """Return the mask of the cells that repeat an earlier one, and warn with `outcome` of any."""
    copies = Copies.by_fingerprint(fingerprints, genes_detected)
    copies.report(outcome)
    return ~copies.is_original


def without_zeros(counts: Matrix) -> Matrix:
    """Return counts as a CSR matrix with no stored zero. A negative one raises an `InputError`."""
    X = sparse.csr_matrix(counts)
    smallest = X.data.min() if X.nnz else 1  # with no stored value, there is nothing to do
    if smallest < 0:
        raise InputError("The matrix has negative values, so these are not counts.")
    if smallest == 0:
        X = X.copy()
        X.eliminate_zeros()
    return X


def smallest_values(X: Matrix) -> Array:
    """Return, for each stored value of a CSR matrix, the smallest in its row."""
    lengths = np.diff(X.indptr)
    has_values = lengths > 0
    # `reduceat` runs from each start to the next, and would give an empty row its neighbour's
    # value.
    smallest_of_rows = np.minimum.reduceat(X.data, X.indptr[:-1][has_values])
    return np.repeat(smallest_of_rows, lengths[has_values])


def _require_cells(cells: Array, needed: str, advice: str = "") -> None:
    """Raise an `InputError` if the mask has too few cells. `needed` words what they had to pass."""
    if cells.sum() < MIN_CELLS:
        raise InputError(
            f"Too few cells: {cells.sum()} of {cells.size:,} have more than {needed}, "
            f"and the method needs {MIN_CELLS}.{advice}"
        )


def _survey_of_chunk(counts: Matrix) -> Survey:
    """Survey the cells of one chunk."""
    return Survey.joined(on_row_blocks(_survey_of_block, sparse.csr_matrix(counts)))


def _survey_of_block(counts: Matrix) -> Survey:
    """Survey a block of cells, which is small enough to stay in the cache meanwhile."""
    X = without_zeros(counts)
    places_of_singles = np.flatnonzero(X.data < SINGLE_WITHIN * smallest_values(X))
    X = with_values(X, X.data.astype(np.float64))
    return Survey(
        totals=X @ np.ones(X.shape[1]),
        genes_detected=np.diff(X.indptr),
        # The number of those places from the start of each row to the start of the next.
        singles=np.diff(np.searchsorted(places_of_singles, X.indptr)),
        fingerprints=fingerprints_of(X),
        cells_detected=np.bincount(X.indices, minlength=X.shape[1]),
    )


def _genes_detected_among(X: Matrix, genes: Array) -> Array:
    """Return how many genes of this mask each cell detects."""
    is_detected = with_values(X, (stored_values(X) != 0).astype(np.float32))
    return is_detected @ genes.astype(np.float64)


def _cells_detected_in_chunk(X: Matrix) -> tuple[Array]:
    """Return the number of cells that detect each gene, as a term for `Chunks.total`."""
    return (detected_in(X).astype(np.int64),)
