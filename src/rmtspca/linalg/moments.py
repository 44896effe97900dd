"""Sums and sums of squares along the rows and columns of a matrix, whose other side is scaled anew for each call."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, squared, stored_values, with_values

WORTH_COMPILING = (
    1_000_000  # stored values; below this, loading the kernels takes longer than they save
)

Moments = Callable[
    [Array], Array
]  # from the other side's scales to two rows: the sums, and the sums of squares


def moments_of(X: Matrix) -> tuple[Moments, Moments]:
    """Of the rows, and of the columns."""
    if sparse.issparse(X) and X.nnz > WORTH_COMPILING:
        from rmtspca.linalg.kernels import column_moments, row_moments  # Numba is slow to import

        arrays = (
            X.indptr.astype(np.int64),
            X.indices.astype(np.int32, copy=False).view(np.uint32),
            X.data,
        )
        return partial(row_moments, *arrays), lambda scale: column_moments(
            *arrays, scale, X.shape[1]
        )
    X = with_values(X, stored_values(X).astype(np.float64, copy=False))
    squares = squared(X)
    return partial(_by_products, X, squares), partial(_by_products, X.T, squares.T)


def _by_products(X: Matrix, squares: Matrix, scale: Array) -> Array:
    return np.array([X @ scale, squares @ scale**2])
