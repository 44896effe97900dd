"""Checks and small operations that treat dense and sparse cells × genes matrices alike."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rmtspca.common.errors import InputError

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a 2-D ndarray or a SciPy CSR matrix, which share no typed interface

# The size of a temporary dense block: 64 MB in double precision.
BLOCK_ENTRIES = 2**23


def as_matrix(X: Any, first_cell: int = 0) -> Matrix:
    """Return X as a finite float ndarray or a canonical CSR matrix, without a copy where possible.

    Anything else raises an `InputError`. If X is a chunk of a larger matrix, `first_cell` is the
    position of its first row there, so that the message names the right cell.
    """
    if not sparse.issparse(X):
        X = np.asarray(X)
    if X.ndim != 2:
        raise InputError(
            f"Expected a 2-D matrix of cells × genes, but X has {X.ndim} dimension(s). "
            "Reshape your data: one cell is x.reshape(1, -1)."
        )
    X = _as_floats(X)
    if sparse.issparse(X):
        X = sparse.csr_matrix(X)
        if not X.has_canonical_format:
            X = X.copy()
            X.sum_duplicates()
    _require_finite(X, first_cell)
    return X


def _as_floats(X: Matrix) -> Matrix:
    """Return X as it is if it has single or double precision, and else in double precision."""
    if X.dtype.kind == "c":  # in the words that scikit-learn's checks look for
        raise InputError("Complex data not supported: X must hold real numbers.")
    if X.dtype in (np.float32, np.float64):
        return X
    try:
        return X.astype(np.float64)
    except ValueError as error:
        raise InputError(f"X must hold numbers only: {error}") from None


def _require_finite(X: Matrix, first_cell: int) -> None:
    """Raise an `InputError` that names the first NaN or infinity in X, if there is one."""
    values = stored_values(X)
    # The extremes show any such value, and need no array of flags as large as X.
    if values.size == 0 or (np.isfinite(values.min()) and np.isfinite(values.max())):
        return
    cell, gene, value = first_entry(X, ~np.isfinite(values))
    what = "NaN" if np.isnan(value) else "infinity"
    raise InputError(
        f"X contains {what}, first at cell {first_cell + cell}, gene {gene} (counting from 0)."
    )


def stored_values(X: Matrix) -> Array:
    """Return the values that X holds in memory: the `data` of a sparse matrix, or X itself."""
    return X.data if sparse.issparse(X) else X


def with_values(X: Matrix, values: Array) -> Matrix:
    """Return a matrix like X, with `values` as its stored values. The index arrays are shared."""
    if not sparse.issparse(X):
        return values
    return sparse.csr_matrix((values, X.indices, X.indptr), shape=X.shape)


def first_entry(X: Matrix, flagged: Array) -> tuple[int, int, float]:
    """Return the row, column and value of the first of `stored_values(X)` that is `flagged`."""
    position = int(np.argmax(flagged))
    if sparse.issparse(X):
        row = int(np.searchsorted(X.indptr, position, side="right")) - 1
        return row, int(X.indices[position]), float(X.data[position])
    row, column = divmod(position, X.shape[1])
    return row, column, float(X[row, column])


def dense(X: Matrix) -> Array:
    """Return X as an ndarray."""
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


def squared(X: Matrix) -> Matrix:
    """Return the square of each entry, in double precision. Sparse stays sparse."""
    return with_values(X, np.square(stored_values(X), dtype=np.float64))


def scaled(X: Matrix, row_scale: Array, column_scale: Array, dtype: type = np.float64) -> Matrix:
    """Return diag(row_scale) · X · diag(column_scale). Sparse stays sparse."""
    row_scale = row_scale.astype(dtype)
    column_scale = column_scale.astype(dtype)
    if not sparse.issparse(X):
        result = np.multiply(X, column_scale, dtype=dtype)
        result *= row_scale[:, None]
        return result
    values = np.repeat(row_scale, np.diff(X.indptr))  # each stored value's row scale
    values *= X.data
    for part in blocks(values.size, 1):  # so that the gathered scales take little memory
        values[part] *= column_scale[X.indices[part]]
    return with_values(X, values)


def column_means(X: Matrix) -> Array:
    """Return the mean of each column, summed in double precision."""
    return np.asarray(X.T @ np.ones(X.shape[0])) / X.shape[0]


def spread_over(mask: Array, values: Array, dtype: type = np.float64) -> Array:
    """Return an array with one row for each entry of `mask`: `values` where it is set, else 0.

    `values` has a row for each entry that is set. So this undoes the selection `array[mask]`.
    """
    padded: Array = np.zeros((mask.size, *values.shape[1:]), dtype)
    padded[mask] = values
    return padded


def geometric_mean(values: Array) -> float:
    """Return exp(mean(log(values)))."""
    return float(np.exp(np.mean(np.log(values))))


def varies(X: Matrix, axis: int, n_nonzero: Array | None = None) -> Array:
    """Return whether each column (axis 0) or each row (axis 1) holds more than one value.

    `n_nonzero` is each one's number of values other than zero, if that is known.
    """
    if not sparse.issparse(X):
        return X.max(axis=axis) > X.min(axis=axis)
    if n_nonzero is None:
        n_nonzero = detected_in(X if axis == 0 else X.T)
    # A line with zeros varies if it holds anything else. Only one without needs a closer look.
    is_varying = n_nonzero > 0
    full = np.flatnonzero(n_nonzero == X.shape[axis])
    if full.size:
        lines = X[:, full] if axis == 0 else X[full]
        is_varying[full] = np.ravel(dense(lines.max(axis=axis)) > dense(lines.min(axis=axis)))
    return is_varying


def detected_in(X: Matrix) -> Array:
    """Return, for each column, the number of rows in which it is not zero."""
    if not sparse.issparse(X):
        return np.count_nonzero(X, axis=0)
    without_stored_zeros = X if X.data.all() else X != 0  # `getnnz` would count those
    return without_stored_zeros.getnnz(axis=0)


def blocks(length: int, width: int, entries: int | None = None) -> Iterator[slice]:
    """Cut `length` rows, of `width` entries each, into slices of up to `entries` entries.

    By default that is BLOCK_ENTRIES. A slice has at least one row.
    """
    step = max(1, (entries or BLOCK_ENTRIES) // max(width, 1))
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))
