"""Compiled loops, for what NumPy would do in several passes over memory, or cannot do at all.

Positions in a sparse matrix are unsigned, so that Numba does not test each one for a negative sign.
A kernel that is given a part of `indptr` works on those rows alone. None holds the GIL.
Other modules import this one where they use it, since a baseline's environment may lack Numba.

`indptr`, `indices` and `values` are the three arrays of a CSR matrix. Of the `fastmath` flags,
"contract" lets a product and a sum fuse, and "reassoc" lets a sum be taken in any order.
"""

import numpy as np
from numba import njit

from rmtspca.linalg.matrices import Array, Matrix


def csr_structure(X: Matrix) -> tuple[Array, Array]:
    """Return the `indptr` and `indices` of a CSR matrix, in the types that the kernels take."""
    return X.indptr.astype(np.int64), X.indices.astype(np.int32, copy=False).view(np.uint32)


@njit(cache=True, nogil=True, fastmath={"contract"})
def gram_columns(
    indptr: Array, indices: Array, values: Array, start: int, a: Array, b: Array, strip: Array
) -> None:
    """Add columns of the lower triangle of MᵀM − a·bᵀ − b·aᵀ to the rows of `strip`.

    M is a CSR matrix with sorted indices. Row i of `strip` takes column `start` + i.
    """
    stop = start + len(strip)
    for row in range(indptr.size - 1):
        row_end = indptr[row + 1]
        entry = _first_entry_from(start, indices, indptr[row], row_end)
        while entry < row_end and indices[entry] < stop:
            sums = strip[indices[entry] - start]
            value = values[entry]
            for partner in range(np.uint64(entry), np.uint64(row_end)):
                sums[indices[partner]] += value * values[partner]
            entry += 1
    for column in range(start, stop):
        for other in range(column, strip.shape[1]):
            strip[column - start, other] -= a[column] * b[other] + b[column] * a[other]


@njit(cache=True, nogil=True, inline="always")
def _first_entry_from(column: int, indices: Array, low: int, high: int) -> int:
    """Return the first position in low:high whose index is `column` or more, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if indices[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low


@njit(cache=True, nogil=True, fastmath=True)
def add_and_threshold(values: Array, addend: Array, threshold: np.float32) -> None:
    """Replace `values` with sign(x) · max(|x| − threshold, 0), for x = values + addend.

    Both arrays are flat.
    """
    for place in range(values.size):
        total = values[place] + addend[place]
        values[place] = total - min(max(total, -threshold), threshold)


@njit(cache=True, nogil=True, fastmath=True)
def extrapolate(
    updated: Array, current: Array, ahead: Array, weight: np.float32
) -> tuple[float, float]:
    """Move `ahead` to updated + weight · change, where change = updated − current.

    This is FISTA's momentum: `current` and `updated` are the loadings before and after a step,
    which was taken from `ahead`. The arrays are flat. Returns |change|², and the product
    (old ahead − updated) · change. That is positive if the momentum pointed *uphill*, which means
    that the step turned back against it.
    """
    squared_change = np.float32(0)
    uphill = np.float32(0)
    for place in range(updated.size):
        change = updated[place] - current[place]
        squared_change += change * change
        uphill += (ahead[place] - updated[place]) * change
        ahead[place] = updated[place] + weight * change
    return float(squared_change), float(uphill)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def row_moments(indptr: Array, indices: Array, values: Array, column_scale: Array) -> Array:
    """Return each row's sum and sum of squares (rows × 2), once the columns are scaled."""
    moments = np.empty((indptr.size - 1, 2))
    for row in range(indptr.size - 1):
        row_sum = 0.0
        row_squares = 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = values[entry] * column_scale[indices[entry]]
            row_sum += value
            row_squares += value * value
        moments[row, 0] = row_sum
        moments[row, 1] = row_squares
    return moments


@njit(cache=True, nogil=True, fastmath={"contract"})
def column_moments(
    indptr: Array, indices: Array, values: Array, row_scale: Array, n_columns: int
) -> Array:
    """Return each column's sum and sum of squares (columns × 2), once the rows are scaled."""
    moments = np.zeros((n_columns, 2))  # side by side, so that both are in one cache line
    for row in range(indptr.size - 1):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            value = values[entry] * row_scale[row]
            moments[indices[entry], 0] += value
            moments[indices[entry], 1] += value * value
    return moments


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def fitted_at_stored(indptr: Array, indices: Array, left: Array, right: Array) -> Array:
    """Return the entries of left · rightᵀ at the places that a CSR matrix stores.

    `left` is rows × components, and `right` is columns × components.
    """
    fitted = np.empty(indices.size, np.float32)
    for row in range(indptr.size - 1):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            column = indices[entry]
            total = np.float32(0)
            for component in range(left.shape[1]):
                total += left[row, component] * right[column, component]
            fitted[entry] = total
    return fitted


@njit(cache=True, nogil=True)
def centre_columns(values: Array) -> None:
    """Subtract its mean from each column, in place. The means are summed in double precision."""
    n_rows, n_columns = values.shape
    sums = np.zeros(n_columns)
    for row in range(n_rows):
        for column in range(n_columns):
            sums[column] += values[row, column]
    means = (sums / n_rows).astype(values.dtype)
    for row in range(n_rows):
        for column in range(n_columns):
            values[row, column] -= means[column]


@njit(cache=True, nogil=True)
def count_indices(indices: Array, n_columns: int) -> Array:
    """Return how often each column occurs. Unlike `np.bincount`, it needs no copy and no GIL."""
    counts = np.zeros(n_columns, np.int64)
    for index in indices:
        counts[index] += 1
    return counts


@njit(cache=True, nogil=True)
def move_to_columns(
    indptr: Array,
    indices: Array,
    values: Array,
    start: int,
    stop: int,
    next_places: Array,
    new_indices: Array,
    new_values: Array,
) -> None:
    """Copy the rows from `start` to `stop` of a CSR matrix into the arrays of its transpose.

    `next_places` has the place in those arrays for each column's next value, and is moved on.
    """
    for row in range(start, stop):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            place = np.uint64(next_places[indices[entry]])
            next_places[indices[entry]] += 1
            new_indices[place] = row
            new_values[place] = values[entry]


@njit(cache=True, nogil=True)
def scale_values(
    indptr: Array, indices: Array, values: Array, row_scale: Array, column_scale: Array, out: Array
) -> None:
    """Set `out` to the stored values of diag(row_scale) · X · diag(column_scale)."""
    for row in range(indptr.size - 1):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            out[entry] = row_scale[row] * values[entry] * column_scale[indices[entry]]
