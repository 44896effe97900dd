"""A `Problem` for many cells and many genes at once, which never forms a Gram matrix.

The fit needs only the outliers and the median of the noise, and Lanczos quadrature gives both in time that is linear
in the stored values.
"""

import numpy as np
from scipy import sparse

from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import balance, drop_constant
from rmtspca.decomposition.problem import Decomposition, Problem
from rmtspca.decomposition.spectrum import noise_variance_from
from rmtspca.linalg.lanczos import Lanczos
from rmtspca.linalg.matrices import Array, Matrix, blocks, detected_in, with_values
from rmtspca.linalg.moments import moments_of
from rmtspca.linalg.subspaces import leading_signs, orthonormal_basis
from rmtspca.rmt import marchenko_pastur

EXACT_UP_TO = 1000  # cells or genes, whose whole spectrum costs no more than a sketch of it
PROBES, FIRST_STEPS, MORE_STEPS, MOST_STEPS = 32, 12, 3, 30
SCALE_TOLERANCE = 1e-3
BYTES_PER_VALUE = 36


def problem_of(X: Matrix, most: int, weak: int) -> Problem:
    """Biwhiten X, and find up to `most` outliers and `weak` eigenvectors from below the edge."""
    return (
        Problem.of(X, None, weak) if min(X.shape) <= EXACT_UP_TO else SketchedProblem(X, most, weak)
    )


class SketchedProblem(Problem):
    """Past the leading ones, the eigenvalues are estimates, and so is a rank above `most`."""

    def __init__(self, X: Matrix, most: int, weak: int) -> None:
        from rmtspca.linalg.sparse_product import SparseRows  # Numba is slow to import

        X = sparse.csr_matrix(X)
        require_memory(
            BYTES_PER_VALUE * X.nnz,
            f"Fitting {X.shape[0]:,} cells",
            "Fit fewer cells, and `project` the rest.",
        )
        stage("biwhitening")
        X, cells, genes = drop_constant(X)
        cell_part, gene_part = balance(X, SCALE_TOLERANCE, 1000)
        sums, squares = moments_of(X)[1](cell_part)
        self.means, self.detected, self._noise_level = (
            gene_part * sums / X.shape[0],
            detected_in(X),
            1.0,
        )
        values = np.repeat(cell_part.astype(np.float32), np.diff(X.indptr)) * X.data
        for part in blocks(values.size, 1):
            values[part] *= gene_part.astype(np.float32)[X.indices[part]]
        self._by_gene = SparseRows(with_values(X, values).tocsc().T)
        self._by_cell = SparseRows(with_values(X, values))
        del values

        stage("finding the eigenvalues")
        energies = gene_part**2 * squares - X.shape[0] * self.means**2
        eigenvalues, variance, rank, found = self._leading(
            cell_part, gene_part, energies.sum(), most, weak
        )
        self._noise_level, self.means = variance**0.5, self.means / variance**0.5
        self.gene_energies = energies / variance
        cell_scale, gene_scale, vectors = (
            np.zeros(cells.size),
            np.zeros(genes.size),
            np.zeros((genes.size, max(rank, found.shape[1])), np.float32),
        )
        cell_scale[cells], gene_scale[genes], vectors[genes, : found.shape[1]] = (
            cell_part / variance**0.5,
            gene_part,
            found,
        )
        self._take(
            Decomposition(
                cell_scale,
                gene_scale,
                variance**0.5,
                eigenvalues,
                vectors[:, :rank],
                vectors[:, rank:],
            )
        )
        self.gram_dot = self.precise_gram_dot

    def scores(self, loadings: Array) -> Array:
        scores = self._by_cell @ loadings
        return (scores - scores.mean(axis=0, dtype=np.float64).astype(np.float32)) / np.float32(
            self._noise_level
        )

    def gene_projections(self, cell_vectors: Array) -> Array:
        return (
            self._by_gene
            @ (cell_vectors - cell_vectors.mean(axis=0))
            / np.float32(self._noise_level)
        )

    def _leading(
        self, cell_scale: Array, gene_scale: Array, trace: float, most: int, weak: int
    ) -> tuple[Array, float, int, Array]:
        """The eigenvalues in units of the noise, its variance, the rank, and the eigenvectors over genes."""
        n_cells, n_genes = cell_scale.size, gene_scale.size
        of_genes, threshold = (
            n_genes < n_cells,
            marchenko_pastur.outlier_threshold(n_cells, n_genes),
        )
        # A gene's or a cell's probe goes by its scale and not by its place, so that their order changes nothing.
        places = np.argsort(np.argsort(gene_scale if of_genes else cell_scale))
        probes = np.random.default_rng(0).normal(size=(places.size, PROBES))[places]
        product = (
            self.precise_gram_dot
            if of_genes
            else lambda vectors: self.scores(self.gene_projections(vectors))
        )
        lanczos = Lanczos(
            product, probes if of_genes else probes - probes.mean(axis=0), MOST_STEPS + most // 8
        )
        lanczos.advance(FIRST_STEPS)
        while True:
            ritz = lanczos.ritz(trace)
            eigenvalues = ritz.eigenvalues[: min(n_cells - 1, n_genes)] / (n_cells - 1)
            variance = noise_variance_from(
                float(np.median(eigenvalues)), 1e-6 * eigenvalues[0], n_genes / n_cells
            )
            rank = int(np.sum(eigenvalues > threshold * variance))
            if (
                ritz.n_exact >= (count := min(rank + weak, most, places.size // 2))
                or not lanczos.steps_left
            ):
                break
            lanczos.advance(MORE_STEPS)
        found = lanczos.eigenvectors(ritz, count)
        found = orthonormal_basis(
            (found if of_genes else self.gene_projections(found)).astype(np.float64)
        )
        return eigenvalues / variance, variance, rank, found * leading_signs(found)
