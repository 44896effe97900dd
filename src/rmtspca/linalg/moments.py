"""Sums and sums of squares along the rows and columns of a matrix that is scaled anew each time."""

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, squared, stored_values, with_values

# A sparse matrix with more stored values goes to the kernels, which need no squared copy of it.
WORTH_COMPILING = 1_000_000


class Moments:
    """The first two moments of a dense or sparse matrix X, by products with X and its square."""

    def __init__(self, X: Matrix) -> None:
        self._values = with_values(X, stored_values(X).astype(np.float64, copy=False))
        self._squares = squared(self._values)

    def of_rows(self, column_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each row of X · diag(column_scale)."""
        return self._values @ column_scale, self._squares @ column_scale**2

    def of_columns(self, row_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each column of diag(row_scale) · X."""
        return self._values.T @ row_scale, self._squares.T @ row_scale**2


class CompiledMoments:
    """The same for a large CSR matrix, in one pass over its values."""

    def __init__(self, X: Matrix) -> None:
        from rmtspca.linalg import kernels

        self._kernels = kernels
        self._indptr, self._indices = kernels.csr_structure(X)
        self._values = X.data
        self._n_columns = X.shape[1]

    def of_rows(self, column_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each row of X · diag(column_scale)."""
        return self._kernels.row_moments(self._indptr, self._indices, self._values, column_scale)

    def of_columns(self, row_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each column of diag(row_scale) · X."""
        return self._kernels.column_moments(
            self._indptr, self._indices, self._values, row_scale, self._n_columns
        )


def moments_of(X: Matrix) -> Moments | CompiledMoments:
    """Return whichever of the two is quicker for X."""
    if sparse.issparse(X) and X.nnz > WORTH_COMPILING:
        return CompiledMoments(X)
    return Moments(X)
