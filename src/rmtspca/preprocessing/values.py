"""Recognising what a matrix holds, so that nothing is normalised or logged twice.

These are rules of thumb, with empirical limits. *Rescaled counts* are whole numbers times a factor
for each cell. Counts become *fractional* when a read that fits several genes is shared out.
"""

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix

DESCRIPTIONS = {
    "counts": "whole-number counts",
    "fractional": "fractional counts",
    "normalised": "counts divided by a size factor",
    "log_normalised": "log-normalised values",
    "scaled": "scaled values, some of them negative",
}
COUNT_LIKE = ("counts", "fractional", "normalised")

# The values are judged from at least this many cells, and from fewer than twice as many.
SAMPLE_CELLS = 300
LOG_BASES = (np.e, 2, 10)
# No logarithm is this large: log₂ of a count per million is at most 20.
LARGEST_LOG = 21
# Counts whose reads were shared out among genes keep over this share of whole numbers.
WHOLE_SHARE_OF_FRACTIONAL = 0.2

# A cell is *on a grid* if this many values above its smallest are whole multiples of that, ...
GRID_VALUES = 5
# ... to within this, and under this multiple, beyond which the tolerance would tell nothing.
GRID_TOLERANCE = 0.02
LARGEST_MULTIPLE = 100
# Rescaled counts have over this share of their cells on a grid.
SHARE_ON_GRID = 0.7
# In most of their cells, over this share of the values other than zero equal the smallest.
SHARE_OF_SMALLEST = 0.04

# The cells' totals are equal if their range is under this share of their mean.
EQUAL_TOTALS = 0.05
# After normalising, a cell's mean stored value falls as its number of genes rises: their
# correlation is below this.
NORMALISED_CORRELATION = -0.3
# The most expressed genes are one in this many, and at least LEAST_TOP_GENES.
ONE_TOP_GENE_IN = 20
LEAST_TOP_GENES = 3
# Their variance over their mean is about 1 or more for counts, and under this after a logarithm.
LOGGED_DISPERSION = 0.35


def kind_of_values(X: Matrix) -> str:
    """Return the key of DESCRIPTIONS that fits the values of X, judged from evenly spaced cells."""
    sample = _sample_of(X)
    values = sample.data
    if np.any(values < 0):
        return "scaled"
    is_whole = values == np.round(values)
    if is_whole.all():
        return "counts"

    # From here on a cell is the array of its stored values. One with a single value shows no grid.
    all_cells = np.split(values, sample.indptr[1:-1])
    cells = [cell for cell in all_cells if np.unique(cell).size > 1]
    could_be_logs = values.max() < LARGEST_LOG
    if could_be_logs and _are_logs_of_rescaled_counts(cells):
        return "log_normalised"
    if is_whole.mean() > WHOLE_SHARE_OF_FRACTIONAL:
        return "fractional"
    if _are_rescaled_counts(cells):
        return "normalised"
    if could_be_logs and _behave_like_logs(sample):
        return "log_normalised"
    return "fractional"


def _sample_of(X: Matrix) -> Matrix:
    """Return evenly spaced cells as a CSR matrix that stores only finite values other than zero."""
    rows = np.arange(X.shape[0])
    if getattr(X, "format", "") == "csr":  # a raw matrix may be nearly all empty barcodes
        rows = rows[np.diff(X.indptr) > 0]
    spacing = max(1, rows.size // SAMPLE_CELLS)
    sample = sparse.csr_matrix(X[rows[::spacing]], dtype=np.float64)
    sample.data[~np.isfinite(sample.data)] = 0
    sample.eliminate_zeros()
    return sample


def _are_logs_of_rescaled_counts(cells: list[Array]) -> bool:
    """Return whether undoing log(1 + x), in any of the usual bases, gives rescaled counts."""
    return any(_are_rescaled_counts([base**cell - 1 for cell in cells]) for base in LOG_BASES)


def _are_rescaled_counts(cells: list[Array]) -> bool:
    """Return whether most cells hold whole multiples of their smallest value."""
    if not cells:
        return False
    # Values that were merely rounded lie on a grid too, but their smallest is a rare one.
    is_smallest_common = [np.mean(cell == cell.min()) > SHARE_OF_SMALLEST for cell in cells]
    is_on_grid = [_is_on_grid(cell) for cell in cells]
    is_common_in_most = np.mean(is_smallest_common) > 0.5
    return bool(is_common_in_most and np.mean(is_on_grid) > SHARE_ON_GRID)


def _is_on_grid(cell: Array) -> bool:
    """Return whether the few values above a cell's smallest are whole multiples of it."""
    ratios = np.unique(cell)[1 : 1 + GRID_VALUES] / cell.min()
    multiples = np.round(ratios)
    # A ratio of about 1 is a value beside the smallest, and no step of a grid.
    is_multiple = (np.abs(ratios - multiples) < GRID_TOLERANCE) & (multiples >= 2)
    return bool(np.all(is_multiple & (ratios < LARGEST_MULTIPLE)))


def _behave_like_logs(sample: Matrix) -> bool:
    """Tell logarithms from shallow counts whose reads were shared out, by any of three signs."""
    sample = sample[sample.getnnz(axis=1) > 0]
    return (
        _have_equal_totals_unlogged(sample)
        or _are_larger_in_shallow_cells(sample)
        or _are_steady_in_top_genes(sample)
    )


def _have_equal_totals_unlogged(sample: Matrix) -> bool:
    """Return whether undoing log(1 + x), in any of the usual bases, gives all cells one total."""
    for base in LOG_BASES:
        unlogged = (sample * np.log(base)).expm1()  # base^x − 1, which keeps the zeros
        totals = unlogged.sum(axis=1).A1  # `A1` flattens the matrix that SciPy returns
        if np.ptp(totals) < EQUAL_TOTALS * totals.mean():
            return True
    return False


def _are_larger_in_shallow_cells(sample: Matrix) -> bool:
    """Return whether a cell's values rise as its genes get fewer. Counts go the other way."""
    genes_detected = sample.getnnz(axis=1)
    mean_values = sample.sum(axis=1).A1 / genes_detected
    # A constant has no correlation.
    if np.ptp(genes_detected) == 0 or np.ptp(mean_values) == 0:
        return False
    return bool(np.corrcoef(genes_detected, mean_values)[0, 1] < NORMALISED_CORRELATION)


def _are_steady_in_top_genes(sample: Matrix) -> bool:
    """Return whether the most expressed genes vary far less than counts would."""
    means = sample.mean(axis=0).A1
    n_top = max(LEAST_TOP_GENES, np.count_nonzero(means) // ONE_TOP_GENE_IN)
    top_genes = np.argsort(-means)[:n_top]
    variances = sample[:, top_genes].toarray().var(axis=0)
    dispersions = variances / np.maximum(means[top_genes], np.finfo(float).tiny)
    return bool(np.median(dispersions) < LOGGED_DISPERSION)
