"""Many small lassos that share one design, by coordinate descent."""

import numpy as np
from numba import njit

from rmtspca.linalg.matrices import Array

TOLERANCE, MAX_SWEEPS = 1e-8, 1000


def lasso(projections: Array, overlaps: Array, penalty: float, start: Array) -> Array:
    """For each row y of `projections`, the x that minimises ½ xᵀ·overlaps·x − yᵀx + penalty·‖x‖₁."""
    codes = np.array(start, dtype=np.float64, order="C")
    slopes, least_change = (
        projections - codes @ overlaps,
        TOLERANCE * float(np.abs(projections).max()),
    )
    _descend(
        codes,
        np.ascontiguousarray(slopes),
        np.ascontiguousarray(overlaps),
        float(penalty),
        least_change,
    )
    return codes


@njit(cache=True, nogil=True, fastmath={"contract"})
def _descend(
    codes: Array, slopes: Array, overlaps: Array, penalty: float, least_change: float
) -> None:
    """Each row stops by itself, and a coordinate that stays at zero costs one comparison."""
    for row in range(len(codes)):
        code, slope = codes[row], slopes[row]
        for _ in range(MAX_SWEEPS):
            largest_change = 0.0
            for j in range(len(code)):
                unexplained = slope[j] + overlaps[j, j] * code[j]
                if code[j] == 0 and abs(unexplained) <= penalty:
                    continue
                updated = (unexplained - min(max(unexplained, -penalty), penalty)) / overlaps[j, j]
                change, code[j] = updated - code[j], updated
                for other in range(len(code)):
                    slope[other] -= change * overlaps[j, other]
                largest_change = max(largest_change, abs(change))
            if largest_change <= least_change:
                break
