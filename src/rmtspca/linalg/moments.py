"""Sums and sums of squares along the rows and columns of a matrix that is scaled anew each time."""

from functools import reduce

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, squared, stored_values, with_values
from rmtspca.linalg.row_blocks import row_blocks
from rmtspca.linalg.threads import in_parallel

# A sparse matrix with more stored values goes to the kernels, which need no squared copy of it.
WORTH_COMPILING = 1_000_000


class Moments:
    """The sums and sums of squares of a matrix X, by products with X and its squared entries."""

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
    """The same for a large CSR matrix, in one pass over its values, and on all threads."""

    def __init__(self, X: Matrix) -> None:
        from rmtspca.linalg import kernels

        self._kernels = kernels
        self._indptr, self._indices = kernels.csr_structure(X)
        self._values = X.data
        self._n_columns = X.shape[1]
        self._blocks = row_blocks(self._indptr)

    def of_rows(self, column_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each row of X · diag(column_scale)."""

        def of_block(rows: slice) -> Array:
            indptr = self._indptr[rows.start : rows.stop + 1]
            return self._kernels.row_moments(indptr, self._indices, self._values, column_scale)

        moments = np.vstack(in_parallel(of_block, self._blocks))  # rows × 2
        return moments[:, 0], moments[:, 1]

    def of_columns(self, row_scale: Array) -> tuple[Array, Array]:
        """Return the sum and the sum of squares of each column of diag(row_scale) · X."""

        def of_block(rows: slice) -> Array:
            indptr = self._indptr[rows.start : rows.stop + 1]
            return self._kernels.column_moments(
                indptr, self._indices, self._values, row_scale[rows], self._n_columns
            )

        moments = reduce(np.add, in_parallel(of_block, self._blocks))  # columns × 2
        return moments[:, 0], moments[:, 1]


AnyMoments = Moments | CompiledMoments


def moments_of(X: Matrix) -> AnyMoments:
    """Return whichever of the two is quicker for X."""
    if sparse.issparse(X) and X.format == "csr" and X.nnz > WORTH_COMPILING:
        return CompiledMoments(X)
    return Moments(X)
