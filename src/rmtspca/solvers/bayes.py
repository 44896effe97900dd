"""Empirical-Bayes loadings by approximate message passing, after EB-PCA (Zhong, Su and Fan 2022).

After biwhitening the noise in the eigenvectors has a known size, so a prior can be learnt in place of a penalty.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, blocks, dense
from rmtspca.linalg.subspaces import gram_schmidt, unit_columns
from rmtspca.model.problem import Problem
from rmtspca.rmt import spikes
from rmtspca.solvers.base import Solution
from rmtspca.solvers.priors import LearntPrior

BENCHMARKED_EXTRA = 8  # components from below the edge
EM_ROUNDS = (12, 4, 4, 4)  # in each step of message passing
LISTED_SHARE, MOST_LISTED = 0.9, 100
LEAST_NOISE = 0.1  # of a gene's variance, so that no gene gets a huge weight
LEAST_SIGNAL_SHARE = 0.01


def solve_bayes(problem: Problem, extra_components: int = 0, seed: int = 0) -> Solution:
    """The outliers' loadings, then those of `extra_components` from below the edge."""
    n_cells, n_genes, q = problem.n_cells, problem.n_genes, problem.n_genes / problem.n_cells
    vectors = np.hstack([problem.outlier_vectors, _below_the_edge(problem, extra_components, seed)])
    overlaps = spikes.squared_overlap(spikes.spike_eigenvalue(problem.outlier_eigenvalues, q), q)
    overlaps = np.pad(overlaps, (0, vectors.shape[1] - problem.rank))
    rows = vectors * np.sqrt(n_genes / (1 - overlaps))  # signal plus noise of variance 1
    cell_vectors = unit_columns(problem.scores(vectors))
    noise = _Noise(problem, cell_vectors[:, : problem.rank])
    Z = problem.uncentred
    detected = Z.getnnz(axis=0) if sparse.issparse(Z) else np.count_nonzero(Z, axis=0)
    prior = LearntPrior(rows, np.log(detected), seed)

    for rounds in EM_ROUNDS:
        posterior = prior.denoise(rows, noise.covariances(cell_vectors), noise.variances, rounds)
        to_unit = _inverse_root(posterior.means)
        basis = posterior.means @ to_unit
        # Each subtraction removes the echo of a cell's or a gene's own noise.
        scores = problem.scores(basis) - cell_vectors @ posterior.jacobian.T @ to_unit
        to_unit = _inverse_root(scores)
        rows = (problem.gene_projections(scores) - n_cells * noise.variances[:, None] * basis) @ to_unit
        cell_vectors = scores @ to_unit

    variances, axes = np.linalg.eigh(scores.T @ scores / n_cells)
    basis = gram_schmidt(basis @ axes[:, ::-1])
    projection = _projection(basis, variances[::-1], noise.variances)
    return Solution(basis, _short_lists(basis), len(EM_ROUNDS), projection=projection)


class _Noise:
    """The squared residuals of the outliers' fit. Counts are noisier in the cells that express a gene."""

    def __init__(self, problem: Problem, cell_vectors: Array) -> None:
        self._problem = problem
        gene_side = problem.gene_projections(cell_vectors)
        self._cell_side = np.column_stack([cell_vectors, np.ones(problem.n_cells)]).astype(np.float32)
        self._gene_side = np.column_stack([gene_side, problem.means]).T.astype(np.float32)
        energies = problem.gene_energies - np.sum(gene_side**2, axis=1)
        self._unit = energies.mean() / problem.n_cells
        self.variances = np.maximum(energies / energies.mean(), LEAST_NOISE)

    def covariances(self, cell_vectors: Array) -> Array:
        """For each gene, the covariance of the noise in Zᵀ · cell_vectors."""
        k = cell_vectors.shape[1]
        first, second = np.triu_indices(k)
        halves = np.zeros((self._problem.n_genes, first.size))
        for part, squares in self._squares(first.size):
            halves += squares.T @ (cell_vectors[part, first] * cell_vectors[part, second]).astype(np.float32)
        covariances = np.empty((self._problem.n_genes, k, k))
        covariances[:, first, second] = covariances[:, second, first] = halves / self._unit
        return covariances

    def _squares(self, width: int) -> Iterator[tuple[slice, Array]]:
        for part in blocks(self._problem.n_cells, 8 * max(self._problem.n_genes, width)):
            residuals = dense(self._problem.uncentred[part].astype(np.float32))
            residuals -= self._cell_side[part] @ self._gene_side
            yield part, np.square(residuals, out=residuals)


def _below_the_edge(problem: Problem, count: int, seed: int) -> Array:
    count = min(count, min(problem.n_cells, problem.n_genes) // 2 - problem.rank)
    if count <= 0:
        return np.zeros((problem.n_genes, 0))
    from scipy.sparse.linalg import LinearOperator, eigsh

    def product(vector: Array) -> Array:
        return problem.precise_gram_dot(vector.reshape(-1, 1))

    operator = LinearOperator((problem.n_genes, problem.n_genes), product, dtype=np.float64)
    start = np.random.default_rng(seed).normal(size=problem.n_genes)
    _, vectors = eigsh(operator, problem.rank + count, which="LA", v0=start, tol=1e-5)
    return vectors[:, :count][:, ::-1]


def _inverse_root(columns: Array) -> Array:
    values, vectors = np.linalg.eigh(columns.T @ columns)
    return vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1])) @ vectors.T


def _projection(basis: Array, variances: Array, gene_noise: Array) -> Array:
    """Scores by weighted least squares with unit noise, each shrunk to the spread of its signal."""
    spread = np.sqrt(gene_noise)[:, None]
    signal_share = 1 - gene_noise @ basis**2 / np.maximum(variances, 1e-12)
    return gram_schmidt(basis / spread) / spread * np.sqrt(np.maximum(signal_share, LEAST_SIGNAL_SHARE))


def _short_lists(basis: Array) -> Array:
    """In each column, the fewest genes that hold 90% of its squared length, and at most 100."""
    order = np.argsort(-np.abs(basis), axis=0, kind="stable")
    squares = np.take_along_axis(basis, order, axis=0) ** 2
    listed = np.cumsum(squares, axis=0) - squares < LISTED_SHARE
    listed[MOST_LISTED:] = False
    return unit_columns(basis * np.take_along_axis(listed, np.argsort(order, axis=0), axis=0))
