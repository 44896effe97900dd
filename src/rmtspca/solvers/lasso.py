"""Many small lassos that share one design, by coordinate descent (Friedman et al. 2007).

scikit-learn's `sparse_encode` solves them one call at a time, which takes most of its fit.
"""

import numpy as np
from numba import njit

from rmtspca.linalg.matrices import Array

# A lasso is solved once no coordinate moves by more than this share of the largest projection.
TOLERANCE = 1e-8
MAX_SWEEPS = 1000


def lasso(projections: Array, overlaps: Array, penalty: float, start: Array) -> Array:
    """Return, for each row y of `projections`, the x that minimises ½ xᵀAx − yᵀx + penalty·‖x‖₁.

    A is `overlaps`, which is square and symmetric. Each row of `start` is the first guess at an x,
    and the result has the same shape.
    """
    solutions = np.array(start, dtype=np.float64, order="C")
    slopes = np.ascontiguousarray(projections - solutions @ overlaps)
    least_change = TOLERANCE * float(np.abs(projections).max())
    _descend(solutions, slopes, np.ascontiguousarray(overlaps), float(penalty), least_change)
    return solutions


@njit(cache=True, nogil=True, fastmath={"contract"})
def _descend(
    solutions: Array, slopes: Array, overlaps: Array, penalty: float, least_change: float
) -> None:
    """Sweep over each row x of `solutions` until it rests, and keep its `slopes` at y − Ax."""
    for row in range(len(solutions)):
        x = solutions[row]
        slope = slopes[row]
        for _ in range(MAX_SWEEPS):
            largest_change = 0.0
            for j in range(len(x)):
                unexplained = slope[j] + overlaps[j, j] * x[j]  # by the other coordinates
                if x[j] == 0 and abs(unexplained) <= penalty:
                    continue  # it stays at zero
                # The best x[j], given the others, is the soft threshold of that over A[j, j].
                thresholded = unexplained - min(max(unexplained, -penalty), penalty)
                updated = thresholded / overlaps[j, j]
                change = updated - x[j]
                x[j] = updated
                for other in range(len(x)):
                    slope[other] -= change * overlaps[j, other]
                largest_change = max(largest_change, abs(change))
            if largest_change <= least_change:
                break
