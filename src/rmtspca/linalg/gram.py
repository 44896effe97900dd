"""The Gram matrix of a matrix whose genes are centred.

Here Z is n cells × genes before centring, m holds its gene means, and C = Z − 1·mᵀ is the centred
matrix, where 1 is a column of ones.

Both Gram matrices are sums of outer products: over the cells for ZᵀZ, and over the genes for ZZᵀ.
Dense rows are summed by BLAS, and sparse ones by a kernel. SciPy's sparse product would build both
triangles of a dense result in a sparse format.
"""

import numpy as np
from scipy import linalg, sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense
from rmtspca.linalg.threads import in_parallel

# One multiplication in the sparse kernel takes as long as this many in BLAS.
SPARSE_COST = 30
# Up to this many multiplications, BLAS does all the work.
WORTH_COMPILING = 1e10
# The kernel fills a strip of the result at a time: this many entries, which stay in the cache,
# but at least this many columns.
CACHE_ENTRIES = 2**17
NARROWEST_STRIP = 16
# A triangle is mirrored this many columns at a time, for the cache's sake too.
MIRRORED_STRIP = 128


def centred_gram(Z: Matrix, means: Array, of_genes: bool, dtype: type) -> Array:
    """Return the lower triangle of CᵀC if `of_genes`, and else of CCᵀ, in Fortran order.

    C is Z with `means` taken from each cell. It is never formed whole.
    """
    return _gram_of_genes(Z, means, dtype) if of_genes else _gram_of_cells(Z, means, dtype)


def _gram_of_genes(Z: Matrix, means: Array, dtype: type) -> Array:
    """Return the lower triangle of CᵀC = ZᵀZ − m·bᵀ − b·mᵀ, where b = Zᵀ1 − n·m/2."""
    n_cells, n_genes = Z.shape
    gram: Array = np.zeros((n_genes, n_genes), dtype=dtype, order="F")
    # The kernel takes all cells or none, by their mean cost.
    if _is_large_and_sparse(Z) and _relative_costs(Z).mean() < 1:
        gene_sums = Z.T @ np.ones(n_cells)
        _fill_from_sparse(gram, Z, means, gene_sums - n_cells * means / 2)
        return gram
    for cells in blocks(n_cells, n_genes):
        gram = _add_from_dense(gram, Z[cells], means)
    return gram


def _gram_of_cells(Z: Matrix, means: Array, dtype: type) -> Array:
    """Return the lower triangle of CCᵀ = ZZᵀ − 1·bᵀ − b·1ᵀ, where b = Z·m − |m|²/2."""
    n_cells = Z.shape[0]
    gram: Array = np.zeros((n_cells, n_cells), dtype=dtype, order="F")
    by_gene = Z.T.tocsr() if sparse.issparse(Z) else Z.T
    if _is_large_and_sparse(by_gene):
        # The kernel takes the rare genes. Those seen in most cells are left to BLAS.
        is_rare = _relative_costs(by_gene) < 1
        rare_genes = by_gene[is_rare]
        rare_means = means[is_rare]
        centring = rare_genes.T @ rare_means - rare_means @ rare_means / 2
        _fill_from_sparse(gram, rare_genes, np.ones(n_cells), centring)
        by_gene = by_gene[~is_rare]
        means = means[~is_rare]
    for genes in blocks(by_gene.shape[0], n_cells):
        gram = _add_from_dense(gram, by_gene[genes], means[genes, None])
    return gram


def _is_large_and_sparse(rows: Matrix) -> bool:
    """Return whether the sparse kernel is worth considering for rowsᵀ·rows."""
    n_rows, side = rows.shape
    return sparse.issparse(rows) and float(n_rows) * side**2 > WORTH_COMPILING


def _relative_costs(rows: Matrix) -> Array:
    """Return the time that each row's outer product takes in the kernel, over that in BLAS."""
    # The kernel multiplies only pairs of stored values, and BLAS all pairs.
    densities = np.diff(rows.indptr) / rows.shape[1]
    return SPARSE_COST * densities**2


def _add_from_dense(gram: Array, rows: Matrix, means: Array) -> Array:
    """Add (rows − means)ᵀ(rows − means) to the lower triangle of `gram`, in place, and return it.

    `means` is a row if the rows are cells, and a column if they are genes.
    """
    centred: Array = np.empty(rows.shape, dtype=gram.dtype)
    np.subtract(dense(rows), means, out=centred)
    syrk = linalg.get_blas_funcs("syrk", (gram,))
    # syrk sets c to 1·A·Aᵀ + beta·c. The transpose A is in Fortran order, so it is not copied.
    return syrk(1.0, centred.T, beta=1.0, c=gram, lower=True, overwrite_c=True)


def _fill_from_sparse(gram: Array, rows: Matrix, a: Array, b: Array) -> None:
    """Set the lower triangle of `gram` to that of rowsᵀ·rows − a·bᵀ − b·aᵀ."""
    from rmtspca.linalg.kernels import csr_structure, gram_columns

    rows.sort_indices()
    indptr, indices = csr_structure(rows)
    values = rows.data.astype(np.float64, copy=False)
    side = len(gram)
    width = max(NARROWEST_STRIP, CACHE_ENTRIES // side)

    def fill_strip(start: int) -> None:
        # The kernel fills a row for each column of `gram`, so the strip is transposed on its way
        # in.
        strip = np.zeros((min(width, side - start), side))
        gram_columns(indptr, indices, values, start, a, b, strip)
        gram[start:, start : start + width] = strip[:, start:].T

    in_parallel(fill_strip, range(0, side, width))


def mirrored(lower: Array) -> Array:
    """Copy the lower triangle onto the upper one, in place, and return the symmetric matrix."""
    for start in range(0, len(lower), MIRRORED_STRIP):
        stop = start + MIRRORED_STRIP
        corner = lower[start:stop, start:stop]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        lower[start:stop, stop:] = lower[stop:, start:stop].T
    return lower
