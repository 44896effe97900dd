"""Loops that NumPy would make in several passes over memory, or cannot make at all."""

import numpy as np
from numba import njit

from rmtspca.linalg.matrices import Array


@njit(cache=True, nogil=True, fastmath={"contract"})
def gram_columns(
    indptr: Array, indices: Array, values: Array, start: int, first: Array, second: Array, sums: Array
) -> None:
    """Some columns of the lower triangle of MᵀM − first·secondᵀ − second·firstᵀ, as the rows of `sums`."""
    for row in range(indptr.size - 1):
        low, end = indptr[row], indptr[row + 1]
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if indices[middle] < start else (low, middle)
        while low < end and indices[low] < start + len(sums):
            target, weight = sums[indices[low] - start], values[low]
            for entry in range(np.uint64(low), np.uint64(end)):  # unsigned, so that no index is tested for its sign
                target[indices[entry]] += weight * values[entry]
            low += 1
    for place in range(len(sums)):
        for other in range(start + place, sums.shape[1]):
            sums[place, other] -= first[start + place] * second[other] + second[start + place] * first[other]
