"""The Gram matrix of a matrix whose genes are centred."""

import numpy as np
from scipy import linalg, sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense
from rmtspca.linalg.threads import in_parallel, n_threads

SPARSE_GAIN = 30  # how many dense products cost as much as a sparse one
WORTH_COMPILING = 1e10  # dense products; below this, loading the kernel takes longer than they do
CACHE_ENTRIES = 2**17


def centred_gram(Z: Matrix, means: Array, of_genes: bool, dtype: type) -> Array:
    """The lower triangle of ZᵀZ (of genes) or ZZᵀ, after `means` is taken from each cell."""
    rows = Z if of_genes else (Z.T.tocsr() if sparse.issparse(Z) else Z.T)
    length, side = rows.shape
    gram: Array = np.zeros((side, side), dtype=dtype, order="F")
    if sparse.issparse(Z) and float(length) * side**2 > WORTH_COMPILING:
        # Either way the centred matrix is the plain one minus a·bᵀ + b·aᵀ.
        costs = SPARSE_GAIN * (np.diff(rows.indptr) / side) ** 2  # of each row, against a dense one
        if not of_genes:  # a few genes are seen in most cells, and those are left to BLAS
            thin, own, rows, means = (
                rows[costs < 1],
                means[costs < 1],
                rows[costs >= 1],
                means[costs >= 1],
            )
            _fill_sparse(gram, thin, np.ones(side), thin.T @ own - own @ own / 2)
        elif costs.mean() < 1:
            _fill_sparse(gram, rows, means, rows.T @ np.ones(length) - length * means / 2)
            return gram
    syrk = linalg.get_blas_funcs("syrk", (gram,))
    for part in blocks(rows.shape[0], side):
        block: Array = np.empty((part.stop - part.start, side), dtype=dtype)
        np.subtract(dense(rows[part]), means if of_genes else means[part, None], out=block)
        gram = syrk(1.0, block.T, beta=1.0, c=gram, lower=True, overwrite_c=True)
    return gram


def _fill_sparse(gram: Array, rows: Matrix, first: Array, second: Array) -> None:
    from rmtspca.linalg.kernels import gram_columns  # Numba is slow to import

    rows.sort_indices()
    arrays = (
        rows.indptr.astype(np.int64),
        rows.indices.astype(np.int32, copy=False).view(np.uint32),
        rows.data.astype(np.float64, copy=False),
    )
    side, width = len(gram), max(16, CACHE_ENTRIES // len(gram))

    def fill(start: int) -> None:
        sums = np.zeros((min(width, side - start), side))
        gram_columns(*arrays, start, first, second, sums)
        gram[start:, start : start + width] = sums[:, start:].T

    in_parallel(fill, range(0, side, width), n_threads())


def mirrored(lower: Array) -> Array:
    """The whole symmetric matrix, in place of its lower triangle."""
    for start in range(0, len(lower), 128):
        part = slice(start, start + 128)
        lower[part, part] = np.tril(lower[part, part]) + np.tril(lower[part, part], -1).T
        lower[part, start + 128 :] = lower[start + 128 :, part].T
    return lower
