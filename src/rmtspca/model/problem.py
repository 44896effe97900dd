"""What every solver starts from: a scaled matrix, its spectrum, and its outlier eigenvectors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from rmtspca.linalg.gram import centred_gram
from rmtspca.linalg.matrices import Array, Matrix, column_means, dense, scaled, squared
from rmtspca.model.biwhitening import biwhiten_with_spectrum, scale_cells
from rmtspca.model.spectrum import Spectrum
from rmtspca.rmt import marchenko_pastur, spikes


@dataclass(frozen=True)
class Decomposition:
    """The scales and the spectrum of a matrix. Arrays span all its cells and genes; unused ones hold 0."""

    cell_scale: Array
    gene_scale: Array
    noise_level: float
    eigenvalues: Array
    outlier_vectors: Array  # genes × rank

    @classmethod
    def by_biwhitening(cls, X: Matrix, margin: float | None = None) -> "Decomposition":
        found = biwhiten_with_spectrum(X)
        return cls._read_off(found.spectrum, found.cell_scale, found.gene_scale, found.noise_level, margin)

    @classmethod
    def by_gene_zscore(cls, X: Matrix, margin: float | None = None) -> "Decomposition":
        """The usual scaling in place of biwhitening, with the same correction of the noise level."""
        standardised, gene_scale = zscore_genes(X)
        spectrum = Spectrum(standardised[:, gene_scale > 0])
        noise_level = spectrum.noise_variance() ** 0.5
        return cls._read_off(spectrum, np.full(X.shape[0], 1 / noise_level), gene_scale, noise_level, margin)

    @classmethod
    def _read_off(
        cls,
        spectrum: Spectrum,
        cell_scale: Array,
        gene_scale: Array,
        noise_level: float,
        margin: float | None,
    ) -> "Decomposition":
        eigenvalues = spectrum.eigenvalues / noise_level**2
        n_cells, n_genes = int(np.count_nonzero(cell_scale)), int(np.count_nonzero(gene_scale))
        rank = int(np.sum(eigenvalues > marchenko_pastur.outlier_threshold(n_cells, n_genes, margin)))
        vectors = np.zeros((gene_scale.size, rank))
        vectors[gene_scale > 0] = spectrum.eigenvectors(rank)
        return cls(cell_scale, gene_scale, noise_level, eigenvalues, vectors)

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


def project(X: Matrix, gene_scale: Array, noise_level: float, gene_means: Array, basis: Array) -> Array:
    """Scores of any cells on `basis`: each is biwhitened with its own scale, centred and projected."""
    cell_scale = scale_cells(X, gene_scale, noise_level)
    return cell_scale[:, None] * (X @ (gene_scale[:, None] * basis)) - gene_means @ basis


class Problem:
    """The centred, scaled matrix Z of the cells and genes in use, as the products that solvers need."""

    def __init__(self, X: Matrix, decomposition: Decomposition) -> None:
        self.decomposition = decomposition
        cells, self.genes = decomposition.cell_scale > 0, decomposition.gene_scale > 0
        X = X if cells.all() else X[cells]
        X = X if self.genes.all() else X[:, self.genes]
        self.uncentred = scaled(X, decomposition.cell_scale[cells], decomposition.gene_scale[self.genes])
        self.means = column_means(self.uncentred)
        self.n_cells, self.n_genes = X.shape
        self.rank = decomposition.rank
        self.outlier_eigenvalues = decomposition.eigenvalues[: self.rank]
        self.outlier_vectors = decomposition.outlier_vectors[self.genes]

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

    @cached_property
    def gene_energies(self) -> Array:
        """The diagonal of ZᵀZ."""
        return self.n_cells * (column_means(squared(self.uncentred)) - self.means**2)

    @cached_property
    def gram_dot(self) -> Callable[[Array], Array]:
        """ZᵀZ · vectors in single precision, by the route that touches the least memory."""
        Z, means = self.uncentred, self.means
        # Implicit centring cancels digits, which single precision can spare only while the means are small.
        if sparse.issparse(Z) and Z.nnz < self.n_genes**2 / 4 and means @ means < 10 * self.n_genes:
            from rmtspca.linalg.sparse_product import SparseGram

            return SparseGram(Z).__matmul__
        if self.n_genes > 2 * self.n_cells:
            centred = (dense(Z) - self.means).astype(np.float32)
            return lambda vectors: centred.T @ (centred @ _single(vectors))
        gram = centred_gram(Z, self.means, True, np.float32)
        gram += np.tril(gram, -1).T
        return lambda vectors: gram.T @ _single(vectors)


def _single(vectors: Array) -> Array:
    return vectors.astype(np.float32, copy=False)
