"""What every solver starts from: a scaled matrix, its spectrum, and its outlier eigenvectors."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rmtspca.decomposition.biwhitening import biwhiten_with_spectrum, scale_cells
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import Array, Matrix, column_means, dense, detected_in, scaled, squared
from rmtspca.rmt import marchenko_pastur, spikes

SPARSE_COST = 8  # of a stored value in the sparse product, in entries of the Gram matrix
FEW_GENES = (
    600  # whose Gram matrix stays in the cache, and is quicker than loading a compiled kernel
)
USUAL_WEAK = (
    8  # eigenvectors from below the edge, which cost little while the others are being found
)
MOST_SAMPLED = 20_000  # cells, where a sample stands for them all


@dataclass(frozen=True)
class Decomposition:
    """The scales and the spectrum of a matrix. Arrays span all its cells and genes; unused ones hold 0."""

    cell_scale: Array
    gene_scale: Array
    noise_level: float
    eigenvalues: Array
    outlier_vectors: Array  # genes × rank
    weak_vectors: Array = field(
        default_factory=lambda: np.zeros((0, 0))
    )  # the next few, from below the edge

    @classmethod
    def by_biwhitening(
        cls, X: Matrix, margin: float | None = None, weak: int = 0
    ) -> "Decomposition":
        found = biwhiten_with_spectrum(X)
        return cls.read_off(
            found.spectrum, found.cell_scale, found.gene_scale, found.noise_level, margin, weak
        )

    @classmethod
    def by_gene_zscore(cls, X: Matrix, margin: float | None = None) -> "Decomposition":
        """The usual scaling in place of biwhitening, with the same correction of the noise level."""
        standardised, gene_scale = zscore_genes(X)
        spectrum = Spectrum(standardised[:, gene_scale > 0])
        noise_level = spectrum.noise_variance() ** 0.5
        return cls.read_off(
            spectrum, np.full(X.shape[0], 1 / noise_level), gene_scale, noise_level, margin
        )

    @classmethod
    def read_off(
        cls,
        spectrum: Spectrum,
        cell_scale: Array,
        gene_scale: Array,
        noise_level: float,
        margin: float | None,
        weak: int = 0,
    ) -> "Decomposition":
        eigenvalues = spectrum.eigenvalues / noise_level**2
        n_cells, n_genes = int(np.count_nonzero(cell_scale)), int(np.count_nonzero(gene_scale))
        rank = int(
            np.sum(eigenvalues > marchenko_pastur.outlier_threshold(n_cells, n_genes, margin))
        )
        found = spectrum.eigenvectors(max(rank, min(rank + weak, min(n_cells, n_genes) // 2)))
        vectors = np.zeros((gene_scale.size, found.shape[1]))
        vectors[gene_scale > 0] = found
        return cls(
            cell_scale, gene_scale, noise_level, eigenvalues, vectors[:, :rank], vectors[:, rank:]
        )

    def capped(self, count: int | None) -> "Decomposition":
        """As if only the first `count` eigenvalues were outliers."""
        if count is None or count >= self.rank:
            return self
        return replace(
            self,
            outlier_vectors=self.outlier_vectors[:, :count],
            weak_vectors=self.weak_vectors[:, :0],
        )

    @property
    def rank(self) -> int:
        return self.outlier_vectors.shape[1]

    @property
    def aspect_ratio(self) -> float:
        return float(np.count_nonzero(self.gene_scale) / np.count_nonzero(self.cell_scale))

    @property
    def ks_distance(self) -> float:
        return marchenko_pastur.ks_distance(self.eigenvalues, self.aspect_ratio)

    @property
    def target_distance(self) -> float:
        return spikes.target_distance(self.eigenvalues[: self.rank], self.aspect_ratio)


def zscore_genes(X: Matrix) -> tuple[Array, Array]:
    """The dense matrix with each gene at mean 0 and variance 1, and the scales. Constant genes get 0."""
    centred = dense(X).astype(np.float64)
    size = np.abs(centred).max(axis=0)
    centred -= centred.mean(axis=0)
    spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12 * size)
    centred *= scale
    return centred, scale


def project(
    X: Matrix, gene_scale: Array, noise_level: float, gene_means: Array, basis: Array
) -> Array:
    """Scores of any cells on `basis`: each is biwhitened with its own scale, centred and projected."""
    cell_scale = scale_cells(X, gene_scale, noise_level)
    return cell_scale[:, None] * (X @ (gene_scale[:, None] * basis)) - gene_means @ basis


def sampled_cells(n_cells: int) -> Array:
    """A mask that depends on the number of cells alone, so that a fit from disk takes the same ones."""
    return np.random.default_rng(0).permutation(n_cells) < MOST_SAMPLED


class Problem:
    """The centred, scaled matrix Z of the cells and genes in use, as the products that solvers need."""

    def __init__(self, X: Matrix, decomposition: Decomposition, gram: Array | None = None) -> None:
        self._take(decomposition)
        cells = decomposition.cell_scale > 0
        X = X if cells.all() else X[cells]
        X = X if self.genes.all() else X[:, self.genes]
        self.uncentred = scaled(
            X, decomposition.cell_scale[cells], decomposition.gene_scale[self.genes]
        )
        self.means, self._gram = column_means(self.uncentred), gram

    @classmethod
    def of(cls, X: Matrix, margin: float | None = None, weak: int = 0) -> "Problem":
        """Biwhiten X. The Gram matrix that gave the spectrum is kept for the solver."""
        found = biwhiten_with_spectrum(X, keep_gram=True)
        scales = (found.cell_scale, found.gene_scale, found.noise_level)
        if found.spectrum.gram is not None:
            found.spectrum.gram /= found.noise_level**2
        return cls(
            X, Decomposition.read_off(found.spectrum, *scales, margin, weak), found.spectrum.gram
        )

    def _take(self, decomposition: Decomposition) -> None:
        self.decomposition, self.genes, self.rank = (
            decomposition,
            decomposition.gene_scale > 0,
            decomposition.rank,
        )
        self.n_cells, self.n_genes = (
            int(np.count_nonzero(decomposition.cell_scale)),
            int(self.genes.sum()),
        )
        self.outlier_eigenvalues = decomposition.eigenvalues[: self.rank]
        self.outlier_vectors = decomposition.outlier_vectors[self.genes]

    def capped(self, count: int | None) -> "Problem":
        """With at most `count` components."""
        if count is None or count >= self.rank:
            return self  # a copy would build its products a second time
        problem = copy(self)
        problem._take(self.decomposition.capped(count))
        return problem

    def on_all_genes(self, values: Array) -> Array:
        """Give the genes that were left out their rows of zeros back."""
        padded = np.zeros((self.genes.size, *values.shape[1:]))
        padded[self.genes] = values
        return padded

    def scores(self, loadings: Array) -> Array:
        """Z · loadings."""
        return self.uncentred @ loadings - self.means @ loadings

    def gene_projections(self, cell_vectors: Array) -> Array:
        """Zᵀ · cell_vectors."""
        return self.uncentred.T @ cell_vectors - np.outer(self.means, cell_vectors.sum(axis=0))

    def precise_gram_dot(self, vectors: Array) -> Array:
        """ZᵀZ · vectors, in double precision."""
        return self.gene_projections(self.scores(vectors))

    def variances(self, loadings: Array) -> Array:
        """Of the cells along each column."""
        return np.einsum("ij,ij->j", loadings, self.gram_dot(loadings)) / (self.n_cells - 1)

    @property
    def sample(self) -> Matrix:
        """The rows of `sampled_cells`, scaled and not centred."""
        return (
            self.uncentred
            if self.n_cells <= MOST_SAMPLED
            else self.uncentred[sampled_cells(self.n_cells)]
        )

    @cached_property
    def detected(self) -> Array:
        """The number of cells in which each gene is seen."""
        return detected_in(self.uncentred)

    @cached_property
    def gene_energies(self) -> Array:
        """The diagonal of ZᵀZ."""
        return self.n_cells * (column_means(squared(self.uncentred)) - self.means**2)

    @cached_property
    def gram_dot(self) -> Callable[[Array], Array]:
        """ZᵀZ · vectors in single precision, by the quickest route."""
        Z, means = self.uncentred, self.means
        # Implicit centring cancels digits, which single precision can spare only while the means are small.
        is_sparse = (
            sparse.issparse(Z)
            and Z.nnz < self.n_genes**2 / SPARSE_COST
            and means @ means < 10 * self.n_genes
        )
        if is_sparse and self.n_genes > FEW_GENES:
            from rmtspca.linalg.sparse_product import SparseGram

            return SparseGram(Z).__matmul__
        if self.n_genes > 2 * self.n_cells:
            centred = (dense(Z) - self.means).astype(np.float32)
            return lambda vectors: centred.T @ (centred @ _single(vectors))
        gram = (
            mirrored(centred_gram(Z, self.means, True, np.float32))
            if self._gram is None
            else self._gram
        )
        return lambda vectors: gram.T @ _single(vectors)


class GramProblem(Problem):
    """The same without the cells, of which only a sample is at hand. The solvers need no more."""

    def __init__(
        self,
        decomposition: Decomposition,
        gram: Array,
        means: Array,
        detected: Array,
        sample: Matrix,
    ) -> None:
        self._take(decomposition)
        self.means, self.detected, self._sample, self._whole = means, detected, sample, gram
        self.gene_energies = np.diag(gram).astype(np.float64)
        self.gram_dot = lambda vectors: gram.T @ _single(vectors)

    @property
    def sample(self) -> Matrix:
        return self._sample

    def precise_gram_dot(self, vectors: Array) -> Array:
        return self._whole @ vectors


def _single(vectors: Array) -> Array:
    return vectors.astype(np.float32, copy=False)
