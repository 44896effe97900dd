"""Products of a sparse matrix with some columns, in single precision and on all threads.

*Lanes* are up to WIDE of those columns, padded and laid out for the kernel by `as_lanes`.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from rmtspca.linalg import kernels
from rmtspca.linalg.matrices import Array, Matrix, with_values
from rmtspca.linalg.row_blocks import row_blocks
from rmtspca.linalg.threads import in_parallel
from rmtspca.linalg.vector_kernel import WIDE, as_lanes, empty_lanes, multiply


class SparseRows:
    """A CSR matrix X that computes `X @ vectors`. If X is in single precision, it is not copied."""

    def __init__(self, X: Matrix) -> None:
        self._indptr, self._indices = kernels.csr_structure(X)
        self._values = np.ascontiguousarray(X.data, dtype=np.float32)
        self._blocks = row_blocks(self._indptr)
        self.n_rows = X.shape[0]

    def __matmul__(self, vectors: Array) -> Array:
        """Return X · vectors."""
        return _by_lanes(self.times_lanes, vectors, self.n_rows)

    def times_lanes(self, source: Array) -> Array:
        """Return X · source, where `source` and the result are as `as_lanes` makes them."""
        target = empty_lanes(self.n_rows, source.shape[1])

        def fill(rows: slice) -> None:
            multiply(
                self._indptr, self._indices, self._values, source, target, rows.start, rows.stop
            )

        in_parallel(fill, self._blocks)
        return target


class CentredSparse:
    """The matrix Z that is a CSR matrix Y with its genes centred, as products with vectors.

    Y is cells × genes, before centring. Z is H·Y, where H subtracts the mean over the cells. So it
    is the vectors over the cells that are centred, and Y stays sparse. `uncentred` is Y, and
    `transposed` is a CSR copy of Yᵀ, since the kernel works along rows.
    """

    def __init__(self, Y: Matrix) -> None:
        self.uncentred = with_values(Y, np.ascontiguousarray(Y.data, dtype=np.float32))
        self.transposed = transposed(self.uncentred)
        self._by_cell = SparseRows(self.uncentred)
        self._by_gene = SparseRows(self.transposed)

    def divide(self, divisor: float) -> None:
        """Divide the matrix by a number, in place. A Y in single precision changes with it."""
        in_parallel(
            lambda matrix: np.divide(matrix.data, np.float32(divisor), out=matrix.data),
            [self.uncentred, self.transposed],
        )

    def dot(self, vectors: Array) -> Array:
        """Return Z · vectors."""
        return _by_lanes(self._to_cells, vectors, self._by_cell.n_rows)

    def transposed_dot(self, vectors: Array) -> Array:
        """Return Zᵀ · vectors."""
        return _by_lanes(self._to_genes, vectors, self._by_gene.n_rows)

    def gram_dot(self, vectors: Array) -> Array:
        """Return ZᵀZ · vectors."""
        return _by_lanes(
            lambda lanes: self._by_gene.times_lanes(self._to_cells(lanes)), vectors, len(vectors)
        )

    def cell_gram_dot(self, vectors: Array) -> Array:
        """Return ZZᵀ · vectors."""
        return _by_lanes(lambda lanes: self._to_cells(self._to_genes(lanes)), vectors, len(vectors))

    def _to_cells(self, lanes: Array) -> Array:
        """Return H·Y · lanes."""
        scores = self._by_cell.times_lanes(lanes)
        kernels.centre_columns(scores)
        return scores

    def _to_genes(self, lanes: Array) -> Array:
        """Return Yᵀ·H · lanes. The lanes are centred in place."""
        kernels.centre_columns(lanes)
        return self._by_gene.times_lanes(lanes)


def scaled_in_single_precision(X: Matrix, row_scale: Array, column_scale: Array) -> Matrix:
    """Return diag(row_scale) · X · diag(column_scale) for a CSR matrix, with no temporary copy."""
    indptr, indices = kernels.csr_structure(X)
    values = np.empty(X.nnz, np.float32)

    def fill(rows: slice) -> None:
        part = indptr[rows.start : rows.stop + 1]
        kernels.scale_values(part, indices, X.data, row_scale[rows], column_scale, values)

    in_parallel(fill, row_blocks(indptr))
    return with_values(X, values)


def transposed(X: Matrix) -> Matrix:
    """Return the transpose of a CSR matrix, as a CSR matrix. SciPy's takes a single thread.

    Each block of rows counts its values in each column. That tells every block where to put them.
    """
    n_rows, n_columns = X.shape
    indptr, indices = kernels.csr_structure(X)
    blocks = row_blocks(indptr)

    def count(rows: slice) -> Array:
        return kernels.count_indices(indices[indptr[rows.start] : indptr[rows.stop]], n_columns)

    counts = np.array(in_parallel(count, blocks))  # blocks × columns
    new_indptr = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
    in_earlier_blocks = np.cumsum(counts, axis=0) - counts
    first_places = new_indptr[:-1] + in_earlier_blocks
    new_indices = np.empty(X.nnz, np.int32)
    new_values = np.empty(X.nnz, X.dtype)

    def move(number: int) -> None:
        rows = blocks[number]
        places = first_places[number]
        kernels.move_to_columns(
            indptr, indices, X.data, rows.start, rows.stop, places, new_indices, new_values
        )

    in_parallel(move, range(len(blocks)))
    return sparse.csr_matrix((new_values, new_indices, new_indptr), shape=(n_columns, n_rows))


def _by_lanes(product: Callable[[Array], Array], vectors: Array, n_rows: int) -> Array:
    """Apply a `product` of lanes to any number of columns, WIDE at a time.

    `n_rows` is the number of rows of the product's result.
    """
    result = np.empty((n_rows, vectors.shape[1]), np.float32)
    for start in range(0, vectors.shape[1], WIDE):
        columns = vectors[:, start : start + WIDE]
        padded = product(as_lanes(columns))
        result[:, start : start + WIDE] = padded[:, : columns.shape[1]]
    return result
