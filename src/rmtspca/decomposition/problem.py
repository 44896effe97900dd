"""What every solver starts from: a biwhitened matrix, its spectrum and its outlier eigenvectors."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from rmtspca.decomposition.biwhitening import biwhiten_with_spectrum
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import (
    Array,
    Matrix,
    column_means,
    dense,
    detected_in,
    scaled,
    spread_over,
    squared,
)

# The eigenvectors from below the edge that a solver may ask for. They cost little while the others
# are being found.
USUAL_WEAK = 8
# A stored value in the sparse product takes as long as this many entries of the Gram matrix.
SPARSE_COST = 8
# The Gram matrix of this many genes stays in the cache, and beats the sparse product.
FEW_GENES = 600
# Centring after a product cancels digits. Single precision can spare them up to this mean square
# of the gene means, where the noise has variance 1.
LARGEST_SQUARED_MEAN = 10


class Problem:
    """The biwhitened, centred matrix Z, as the products that solvers need.

    Z has only the cells and genes that took part in the decomposition. So has every array here,
    apart from `genes`. It is kept uncentred, so that a sparse matrix stays sparse: with the gene
    means m, Z = uncentred − 1·mᵀ. Loadings are genes × components.

    Attributes
    ----------
    decomposition
        The scales and the spectrum.
    uncentred
        The scaled cells before centring, as cells × genes.
    means
        The gene means that centre them.
    genes
        The mask of the genes that took part, among all.
    n_cells, n_genes
        The shape of Z.
    rank, outlier_eigenvalues, outlier_vectors
        The number k of outliers, their k eigenvalues, and their eigenvectors as genes × k.
    """

    def __init__(self, decomposition: Decomposition, uncentred: Matrix, means: Array) -> None:
        self.uncentred = uncentred
        self.means = means
        self.genes = decomposition.gene_scale > 0
        self.n_cells = int(np.count_nonzero(decomposition.cell_scale))
        self.n_genes = int(self.genes.sum())
        self._gram: Array | None = None  # ZᵀZ in single precision, where it is already known
        self._take_outliers(decomposition)

    @classmethod
    def of(cls, X: Matrix, margin: float | None = None, weak: int = 0) -> Self:
        """Biwhiten X, and find the outliers and `weak` more eigenvectors.

        An outlier exceeds the edge by `margin`, or by default by the usual fluctuation of the edge.
        """
        scaling = biwhiten_with_spectrum(X, keep_gram=True)
        problem = cls.given(X, Decomposition.of(scaling, margin, weak))
        if scaling.spectrum.gene_gram is not None:
            # This one has both triangles, but is from before the noise was scaled to 1.
            problem._gram = scaling.spectrum.gene_gram
            problem._gram /= scaling.noise_level**2
        return problem

    @classmethod
    def given(cls, X: Matrix, decomposition: Decomposition) -> Self:
        """Scale X by a decomposition that has already been made of it."""
        cells = decomposition.cell_scale > 0
        genes = decomposition.gene_scale > 0
        if not cells.all():
            X = X[cells]
        if not genes.all():
            X = X[:, genes]
        uncentred = scaled(X, decomposition.cell_scale[cells], decomposition.gene_scale[genes])
        return cls(decomposition, uncentred, column_means(uncentred))

    def capped(self, count: int | None) -> Self:
        """Return the same problem with no more than `count` outliers."""
        if count is None or count >= self.rank:
            return self  # a copy would build its products a second time
        problem = copy(self)
        problem._take_outliers(self.decomposition.capped(count))
        return problem

    def _take_outliers(self, decomposition: Decomposition) -> None:
        """Set the attributes that depend on the rank."""
        self.decomposition = decomposition
        self.rank = decomposition.rank
        self.outlier_eigenvalues = decomposition.eigenvalues[: self.rank]
        self.outlier_vectors = decomposition.outlier_vectors[self.genes]

    def on_all_genes(self, values: Array) -> Array:
        """Return `values` with a row of zeros for each gene that took no part."""
        return spread_over(self.genes, values)

    def scores(self, loadings: Array) -> Array:
        """Return Z · loadings."""
        return self.uncentred @ loadings - self.means @ loadings

    def gram_dot(self, vectors: Array) -> Array:
        """Return ZᵀZ · vectors, in single precision."""
        return self._quickest_gram_dot(vectors.astype(np.float32, copy=False))

    def precise_gram_dot(self, vectors: Array) -> Array:
        """Return ZᵀZ · vectors, in the best precision that the problem has."""
        scores = self.scores(vectors)
        return self.uncentred.T @ scores - np.outer(self.means, scores.sum(axis=0))

    def variances(self, loadings: Array) -> Array:
        """Return the cells' variance along each column l of `loadings`: lᵀZᵀZl / (cells − 1)."""
        return np.einsum("ij,ij->j", loadings, self.gram_dot(loadings)) / (self.n_cells - 1)

    @property
    def sample(self) -> Matrix:
        """The rows of `uncentred` that `sampled_cells` takes: all, unless they are very many."""
        is_sampled = sampled_cells(self.uncentred.shape[0])
        return self.uncentred if is_sampled.all() else self.uncentred[is_sampled]

    @cached_property
    def cells_detected(self) -> Array:
        """The number of cells in which each gene is seen."""
        return detected_in(self.uncentred)

    @cached_property
    def gene_energies(self) -> Array:
        """The diagonal of ZᵀZ: each gene's sum of squares."""
        return self.n_cells * (column_means(squared(self.uncentred)) - self.means**2)

    @cached_property
    def _quickest_gram_dot(self) -> Callable[[Array], Array]:
        """The product with ZᵀZ: by the sparse matrix, the dense one, or the Gram matrix."""
        if self._suits_sparse_product():
            from rmtspca.linalg.sparse_product import CentredSparse

            return CentredSparse(self.uncentred).gram_dot
        if self.n_genes > 2 * self.n_cells:  # then Z and Zᵀ together are smaller than ZᵀZ
            centred = (dense(self.uncentred) - self.means).astype(np.float32)
            return lambda vectors: centred.T @ (centred @ vectors)
        gram = self._gram
        if gram is None:
            gram = mirrored(
                centred_gram(self.uncentred, self.means, of_genes=True, dtype=np.float32)
            )
        # The matrix is symmetric and in Fortran order, and BLAS is quicker with its transpose.
        return lambda vectors: gram.T @ vectors

    def _suits_sparse_product(self) -> bool:
        """Return whether the sparse product is both the quickest, and precise enough."""
        if not sparse.issparse(self.uncentred) or self.n_genes <= FEW_GENES:
            return False
        is_quicker = SPARSE_COST * self.uncentred.nnz < self.n_genes**2
        return is_quicker and np.mean(self.means**2) < LARGEST_SQUARED_MEAN
