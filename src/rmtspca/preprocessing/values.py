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
COUNT_LIKE = ("counts", "fractional", "normalised")
_SAMPLE_CELLS = 300
_LARGEST_LOG = 21  # log₂ of a count per million


def kind_of_values(X: Matrix) -> str:
    """A key of DESCRIPTIONS, judged from evenly spaced cells."""
    cells = (
        np.flatnonzero(np.diff(X.indptr))
        if getattr(X, "format", "") == "csr"
        else np.arange(X.shape[0])
    )
    sample = sparse.csr_matrix(X[cells[:: max(1, cells.size // _SAMPLE_CELLS)]], dtype=np.float64)
    sample.data[~np.isfinite(sample.data)] = 0
    sample.eliminate_zeros()
    values = sample.data
    if np.any(values < 0):
        return "scaled"
    whole = values == np.round(values)
    if whole.all():
        return "counts"
    lines = [cell for cell in np.split(values, sample.indptr[1:-1]) if np.unique(cell).size > 1]
    could_be_logs = values.max() < _LARGEST_LOG
    if could_be_logs and any(
        _are_multiples([base**cell - 1 for cell in lines]) for base in (np.e, 2, 10)
    ):
        return "log_normalised"
    if whole.mean() > 0.2:
        return "fractional"
    if _are_multiples(lines):
        return "normalised"
    return "log_normalised" if could_be_logs and _behave_like_logs(sample) else "fractional"


def _behave_like_logs(sample: Matrix) -> bool:
    """For values that are small enough to be either logarithms, or shallow counts with their reads shared out."""
    detected = sample.getnnz(axis=1)
    sample, detected = sample[detected > 0], detected[detected > 0]
    totals = [(sample * np.log(base)).expm1().sum(axis=1).A1 for base in (np.e, 2, 10)]
    if any(np.ptp(found) < 0.05 * found.mean() for found in totals):
        return True
    # Normalising lifts the values of a shallow cell above those of a deep one. Counts go the other way.
    typical = sample.sum(axis=1).A1 / detected
    if np.ptp(detected) and np.ptp(typical) and np.corrcoef(detected, typical)[0, 1] < -0.3:
        return True
    # A logarithm steadies the genes that are most expressed, whose counts vary about as much as their mean.
    means = sample.mean(axis=0).A1
    top = np.argsort(-means)[: max(3, np.count_nonzero(means) // 20)]
    return bool(
        np.median(sample[:, top].toarray().var(axis=0) / np.maximum(means[top], 1e-12)) < 0.35
    )


def _are_multiples(cells: list[Array]) -> bool:
    """Whether most cells hold whole multiples of their smallest value, as rescaled counts do."""
    ratios = [np.unique(cell)[1:6] / cell.min() for cell in cells]
    on_grid = [
        np.all((np.abs(ratio - np.round(ratio)) < 0.02) & (ratio > 1.5) & (ratio < 100))
        for ratio in ratios
    ]
    # Values that were merely rounded lie on a grid too, but their smallest is not their commonest.
    is_common = [np.mean(cell == cell.min()) > 0.04 for cell in cells]
    return bool(on_grid) and bool(np.mean(is_common) > 0.5) and bool(np.mean(on_grid) > 0.7)
