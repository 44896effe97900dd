"""Checks and small operations that treat dense and sparse cells × genes matrices alike."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rmtspca.common.errors import InputError

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a 2-D ndarray or a scipy CSR matrix, which share no typed interface

BLOCK_ENTRIES = 2**23


def as_matrix(X: Any, first_cell: int = 0) -> Matrix:
    """Return X as a finite float ndarray or canonical CSR matrix, without a copy where possible."""
    if not sparse.issparse(X):
        X = np.asarray(X)
    if X.ndim != 2:
        raise InputError(
            f"Expected a 2-D matrix of cells × genes, but X has {X.ndim} dimension(s). "
            "Reshape your data: one cell is x.reshape(1, -1)."
        )
    if X.dtype.kind == "c":
        raise InputError("Complex data not supported: X must hold real numbers.")
    if X.dtype not in (np.float32, np.float64):
        try:
            X = X.astype(np.float64)
        except ValueError as error:
            raise InputError(f"X must hold numbers only: {error}") from None
    if sparse.issparse(X):
        X = sparse.csr_matrix(X)
        if not X.has_canonical_format:
            X = X.copy()
            X.sum_duplicates()
    values = stored_values(X)
    if values.size and not (np.isfinite(values.min()) and np.isfinite(values.max())):
        cell, gene, value = first_entry(X, ~np.isfinite(values))
        what = "NaN" if np.isnan(value) else "infinity"
        raise InputError(
            f"X contains {what}, first at cell {first_cell + cell}, gene {gene} (counting from 0)."
        )
    return X


def stored_values(X: Matrix) -> Array:
    return X.data if sparse.issparse(X) else X


def first_entry(X: Matrix, flagged: Array) -> tuple[int, int, float]:
    """Row, column and value of the first flagged one of `stored_values(X)`."""
    position = int(np.argmax(flagged))
    if sparse.issparse(X):
        row = int(np.searchsorted(X.indptr, position, side="right")) - 1
        return row, int(X.indices[position]), float(X.data[position])
    row, column = divmod(position, X.shape[1])
    return row, column, float(X[row, column])


def dense(X: Matrix) -> Array:
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


def with_values(X: Matrix, values: Array) -> Matrix:
    """A matrix with X's pattern and other stored values. The index arrays are shared."""
    return (
        sparse.csr_matrix((values, X.indices, X.indptr), shape=X.shape)
        if sparse.issparse(X)
        else values
    )


def squared(X: Matrix) -> Matrix:
    return with_values(X, np.square(stored_values(X), dtype=np.float64))


def scaled(X: Matrix, row_scale: Array, column_scale: Array) -> Matrix:
    """diag(row_scale) · X · diag(column_scale) in float64. Sparse stays sparse."""
    if not sparse.issparse(X):
        result = X * column_scale.astype(np.float64)
        result *= row_scale[:, None]
        return result
    values = np.repeat(row_scale.astype(np.float64), np.diff(X.indptr))
    values *= X.data
    for part in blocks(values.size, 1):
        values[part] *= column_scale[X.indices[part]]
    return with_values(X, values)


def column_means(X: Matrix) -> Array:
    return np.asarray(X.T @ np.ones(X.shape[0])) / X.shape[0]


def varies(X: Matrix, axis: int) -> Array:
    """Whether each column (axis 0) or row (axis 1) holds more than one value."""
    if not sparse.issparse(X):
        return X.max(axis=axis) > X.min(axis=axis)
    filled = detected_in(X if axis == 0 else X.T)
    result, full = filled > 0, np.flatnonzero(filled == X.shape[axis])
    if full.size:  # only a line with no zero needs a closer look
        lines = X[:, full] if axis == 0 else X[full]
        result[full] = np.ravel(dense(lines.max(axis=axis)) > dense(lines.min(axis=axis)))
    return result


def detected_in(X: Matrix) -> Array:
    """For each column, the number of rows in which it is not zero."""
    if not sparse.issparse(X):
        return np.count_nonzero(X, axis=0)
    return (X if X.data.all() else X != 0).getnnz(axis=0)


def blocks(length: int, width: int) -> Iterator[slice]:
    """Slices of `length` rows that stay small when each row has `width` dense entries."""
    step = max(1, BLOCK_ENTRIES // max(width, 1))
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))
