"""Products with the squared residuals of a low-rank fit."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense, with_values
from rmtspca.linalg.packed import as_quadratic_forms, pair_products

# A matrix of fewer entries is simply made dense, which is quicker than loading a Numba kernel.
WORTH_COMPILING = 1e7
# A stored value of a sparse matrix costs as much time as this many dense entries.
SPARSE_COST = 4
# Residuals are formed in blocks of this many entries, which stay in the cache.
CACHE_ENTRIES = 2**19


def squared_residuals(X: Matrix, left: Array, right: Array) -> Callable[[Array], Array]:
    """Return the function W ↦ R²·W, for the residuals R = X − left·rightᵀ, squared by entry.

    X is cells × genes, and W is genes × any number. For a fit of rank k, `left` is cells × k, and
    `right` is genes × k. It works in single precision.
    """
    left = np.ascontiguousarray(left, np.float32)
    right = np.ascontiguousarray(right, np.float32)
    if sparse.issparse(X):
        n_cells, n_genes = X.shape
        # In dense entries: the stored values, and k² pair products for each cell and each gene.
        sparse_cost = SPARSE_COST * X.nnz + (n_cells + n_genes) * left.shape[1] ** 2
        if n_cells * n_genes > max(WORTH_COMPILING, sparse_cost):
            return _by_sparse_and_low_rank_parts(X, left, right)
    return _by_dense_residuals(X, left, right)


def _by_dense_residuals(X: Matrix, left: Array, right: Array) -> Callable[[Array], Array]:
    """Return the function of `squared_residuals`, with R held as a dense matrix."""
    squares = np.empty(X.shape, np.float32)
    for cells in blocks(X.shape[0], X.shape[1], CACHE_ENTRIES):
        residuals = dense(X[cells].astype(np.float32)) - left[cells] @ right.T
        np.square(residuals, out=squares[cells])
    return lambda weights: squares @ weights.astype(np.float32)


def _by_sparse_and_low_rank_parts(X: Matrix, left: Array, right: Array) -> Callable[[Array], Array]:
    """Split R as (X − F)² = F² + X(X − 2F), where F = left·rightᵀ, entry by entry.

    The second term is as sparse as X. The first has a low rank, since F²ᵢⱼ is the quadratic form
    of the matrix leftᵢ·leftᵢᵀ at the vector rightⱼ.
    """
    from rmtspca.linalg.kernels import csr_structure, fitted_at_stored
    from rmtspca.linalg.sparse_product import SparseRows

    indptr, indices = csr_structure(X)
    fitted = fitted_at_stored(indptr, indices, left, right)
    sparse_part = SparseRows(with_values(X, X.data * (X.data - 2 * fitted)))
    # F² is cell_forms (cells × pairs) times gene_pairs (pairs × genes), and is never formed.
    cell_forms = as_quadratic_forms(left[:, :, None] * left[:, None, :], np.float32)
    gene_pairs = pair_products(right, np.float32)

    def product(weights: Array) -> Array:
        return cell_forms @ (gene_pairs @ weights.astype(np.float32)) + sparse_part @ weights

    return product
