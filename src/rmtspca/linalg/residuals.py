"""Products with the squared residuals of a low-rank fit."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense, with_values
from rmtspca.linalg.packed import as_quadratic_forms, pair_products

WORTH_COMPILING = 1e7  # entries; below this, loading the kernels takes longer than they save
SPARSE_COST = 4  # of a stored value, in dense entries


def squared_residuals(X: Matrix, left: Array, right: Array) -> Callable[[Array], Array]:
    """Multiplies (X − left · rightᵀ)², squared entry by entry, with columns of weights, in single precision."""
    left, right = (np.ascontiguousarray(side, np.float32) for side in (left, right))
    entries, k = X.shape[0] * X.shape[1], left.shape[1]
    if sparse.issparse(X) and entries > max(
        WORTH_COMPILING, SPARSE_COST * X.nnz + sum(X.shape) * k**2
    ):
        return _without_dense(X, left, right)
    squares = np.empty(X.shape, np.float32)
    for part in blocks(len(left), 16 * len(right)):
        np.square(dense(X[part].astype(np.float32)) - left[part] @ right.T, out=squares[part])
    return lambda weights: squares @ weights.astype(np.float32)


def _without_dense(X: Matrix, left: Array, right: Array) -> Callable[[Array], Array]:
    """(X − F)² = F² + X · (X − 2F), of which the first has a low rank and the second is as sparse as X."""
    from rmtspca.linalg.kernels import fitted_at_stored  # Numba is slow to import
    from rmtspca.linalg.sparse_product import SparseRows

    fitted = fitted_at_stored(
        X.indptr.astype(np.int64), X.indices.astype(np.int32, copy=False), left, right
    )
    rest = SparseRows(with_values(X, X.data * (X.data - 2 * fitted)))
    forms, pairs = (
        as_quadratic_forms(left[:, :, None] * left[:, None], np.float32),
        pair_products(right, np.float32),
    )
    return lambda weights: forms @ (pairs @ weights.astype(np.float32)) + rest @ weights
