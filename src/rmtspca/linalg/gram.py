"""The Gram matrix of a matrix whose genes are centred."""

import numpy as np
from scipy import linalg, sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense


def centred_gram(Z: Matrix, means: Array, of_genes: bool, dtype: type) -> Array:
    """The lower triangle of ZᵀZ (of genes) or ZZᵀ after gene centring, a dense block at a time."""
    n_cells, n_genes = Z.shape
    side, length = (n_genes, n_cells) if of_genes else (n_cells, n_genes)
    rows = Z if of_genes else (Z.T.tocsr() if sparse.issparse(Z) else Z.T)
    gram: Array = np.zeros((side, side), dtype=dtype, order="F")
    syrk = linalg.get_blas_funcs("syrk", (gram,))
    for part in blocks(length, side):
        block: Array = np.empty((part.stop - part.start, side), dtype=dtype)
        np.subtract(dense(rows[part]), means if of_genes else means[part, None], out=block)
        gram = syrk(1.0, block.T, beta=1.0, c=gram, lower=True, overwrite_c=True)
    return gram
