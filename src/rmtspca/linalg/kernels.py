"""Loops that NumPy would make in several passes over memory, or cannot make at all."""

import numpy as np
from numba import njit

from rmtspca.linalg.matrices import Array


@njit(cache=True, nogil=True, fastmath={"contract"})
def gram_columns(
    indptr: Array,
    indices: Array,
    values: Array,
    start: int,
    first: Array,
    second: Array,
    sums: Array,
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
            for entry in range(
                np.uint64(low), np.uint64(end)
            ):  # unsigned, so that no index is tested for its sign
                target[indices[entry]] += weight * values[entry]
            low += 1
    for place in range(len(sums)):
        for other in range(start + place, sums.shape[1]):
            sums[place, other] -= (
                first[start + place] * second[other] + second[start + place] * first[other]
            )


@njit(cache=True, nogil=True, fastmath=True)
def add_and_threshold(values: Array, addend: Array, threshold: float) -> None:
    """The soft threshold of the sum, in place of `values`. Both are flat."""
    for place in range(values.size):
        total = values[place] + addend[place]
        values[place] = total - min(max(total, -threshold), threshold)


@njit(cache=True, nogil=True, fastmath=True)
def extrapolate(updated: Array, current: Array, ahead: Array, weight: float) -> tuple[float, float]:
    """Move `ahead` to updated + weight · change. Returns |change|², and its product with the old ahead − updated."""
    squares = uphill = np.float32(0)
    for place in range(updated.size):
        change = updated[place] - current[place]
        squares += change * change
        uphill += (ahead[place] - updated[place]) * change
        ahead[place] = updated[place] + weight * change
    return float(squares), float(uphill)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def row_moments(indptr: Array, indices: Array, values: Array, column_scale: Array) -> Array:
    """Each row's sum and sum of squares after scaling the columns, in one pass."""
    moments = np.empty((2, indptr.size - 1))
    for row in range(indptr.size - 1):
        total = squares = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = values[entry] * column_scale[indices[entry]]
            total += value
            squares += value * value
        moments[0, row], moments[1, row] = total, squares
    return moments


@njit(cache=True, nogil=True, fastmath={"contract"})
def column_moments(
    indptr: Array, indices: Array, values: Array, row_scale: Array, n_columns: int
) -> Array:
    """The same of each column, after scaling the rows."""
    moments = np.zeros((n_columns, 2))
    for row in range(indptr.size - 1):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = values[entry] * row_scale[row]
            moments[indices[entry], 0] += value
            moments[indices[entry], 1] += value * value
    return moments.T


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def fitted_at_stored(indptr: Array, indices: Array, left: Array, right: Array) -> Array:
    """The entries of left · rightᵀ at the places that a CSR matrix stores."""
    fitted = np.empty(indices.size, np.float32)
    for row in range(indptr.size - 1):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total, column = np.float32(0), np.uint32(indices[entry])
            for place in range(left.shape[1]):
                total += left[row, place] * right[column, place]
            fitted[entry] = total
    return fitted
