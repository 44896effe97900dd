"""Recognising what a matrix holds, so that nothing is normalised or logged twice."""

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
_SAMPLE_CELLS = 300
_LARGEST_LOG = 21  # log₂ of a count per million


def kind_of_values(X: Matrix) -> str:
    """A key of DESCRIPTIONS, judged from evenly spaced cells."""
    sample = sparse.csr_matrix(X[:: max(1, X.shape[0] // _SAMPLE_CELLS)], dtype=np.float64)
    sample.eliminate_zeros()
    values = sample.data
    if np.any(values < 0):
        return "scaled"
    whole = values == np.round(values)
    if whole.all():
        return "counts"
    cells = [cell for cell in np.split(values, sample.indptr[1:-1]) if np.unique(cell).size > 1]
    could_be_logs = values.max() < _LARGEST_LOG
    if could_be_logs and any(_are_multiples([base**cell - 1 for cell in cells]) for base in (np.e, 2, 10)):
        return "log_normalised"
    if whole.mean() > 0.2:
        return "fractional"
    if _are_multiples(cells):
        return "normalised"
    return "log_normalised" if could_be_logs else "fractional"


def _are_multiples(cells: list[Array]) -> bool:
    """Whether most cells hold whole multiples of their smallest value, as rescaled counts do."""
    ratios = [np.unique(cell)[1:6] / cell.min() for cell in cells]
    on_grid = [np.all((np.abs(ratio - np.round(ratio)) < 0.02) & (ratio > 1.5) & (ratio < 100)) for ratio in ratios]
    return bool(on_grid) and bool(np.mean(on_grid) > 0.7)
