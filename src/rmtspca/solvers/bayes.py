"""Empirical-Bayes loadings by approximate message passing, after EB-PCA (Zhong, Su and Fan 2022).

After biwhitening the noise in the eigenvectors has a known size, so a prior can be learnt in place of a penalty.
"""

from functools import partial

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import pair_products, unpacked
from rmtspca.linalg.residuals import squared_residuals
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
NOISE_CELLS = 3000  # the noise of a cluster of genes is well measured on this many


def solve_bayes(problem: Problem, extra_components: int = 0, seed: int = 0) -> Solution:
    """The outliers' loadings, then those of `extra_components` from below the edge.

    Every vector over cells is Z times one over genes, so all but the noise needs only products with ZᵀZ.
    """
    n_cells, n_genes, q = problem.n_cells, problem.n_genes, problem.n_genes / problem.n_cells
    vectors = np.hstack([problem.outlier_vectors, _below_the_edge(problem, extra_components, seed)])
    overlaps = spikes.squared_overlap(spikes.spike_eigenvalue(problem.outlier_eigenvalues, q), q)
    overlaps = np.pad(overlaps, (0, vectors.shape[1] - problem.rank))
    rows = vectors * np.sqrt(n_genes / (1 - overlaps))  # signal plus noise of variance 1
    lengths = np.sqrt((n_cells - 1) * np.maximum(problem.decomposition.eigenvalues[: vectors.shape[1]], 1e-12))
    weights, images = vectors / lengths, vectors * lengths  # Z·weights is orthonormal, and images = ZᵀZ·weights
    noise = _Noise(problem, weights, images)
    prior = LearntPrior(rows, np.log(problem.detected), seed)

    for step, rounds in enumerate(EM_ROUNDS, 1):
        stage(f"learning the prior, step {step} of {len(EM_ROUNDS)}")
        posterior = prior.denoise(rows, partial(noise.covariances, weights), noise.variances, rounds)
        to_unit = _inverse_root(posterior.means.T @ posterior.means)
        basis, echo = posterior.means @ to_unit, posterior.jacobian.T @ to_unit
        # Each subtraction removes the echo of a cell's or a gene's own noise.
        weights, images = basis - weights @ echo, problem.gram_dot(basis) - images @ echo
        energies = (weights.T @ images + images.T @ weights) / 2
        to_unit = _inverse_root(energies)
        rows = (images - n_cells * noise.variances[:, None] * basis) @ to_unit
        weights, images = weights @ to_unit, images @ to_unit

    variances, axes = np.linalg.eigh(energies / n_cells)
    basis = gram_schmidt(basis @ axes[:, ::-1])
    projection = _projection(basis, variances[::-1], noise.variances)
    return Solution(basis, _short_lists(basis), len(EM_ROUNDS), projection=projection)


class _Noise:
    """The squared residuals of the outliers' fit. Counts are noisier in the cells that express a gene."""

    def __init__(self, problem: Problem, weights: Array, images: Array) -> None:
        gene_side, sample = images[:, : problem.rank], problem.sample
        energies = problem.gene_energies - np.sum(gene_side**2, axis=1)
        self.variances = np.maximum(energies / energies.mean(), LEAST_NOISE)

        self._means, cell_side = problem.means, sample @ weights - problem.means @ weights
        drawn, chances = _by_leverage(np.sum(cell_side**2, axis=1))
        self._cells = sample if drawn.all() else sample[drawn]
        self._worth = problem.n_cells / sample.shape[0] / chances[drawn] / (energies.mean() / problem.n_cells)
        cell_side = np.column_stack([cell_side[drawn, : problem.rank], np.ones(drawn.sum())])
        self._sum_squares = squared_residuals(self._cells, cell_side, np.column_stack([gene_side, problem.means]))

    def covariances(self, weights: Array, groups: Array) -> Array:
        """For each column of `groups`, the sum over its genes of the covariance of the noise in Zᵀ·Z·weights."""
        cell_vectors = self._cells @ weights - self._means @ weights
        by_cell = self._sum_squares(groups) * self._worth[:, None].astype(np.float32)
        return unpacked((pair_products(cell_vectors, np.float32) @ by_cell).T)


def _by_leverage(leverages: Array) -> tuple[Array, Array]:
    """A mask of about NOISE_CELLS cells, and each cell's chance. Those of a rare type are nearly all taken."""
    if leverages.size <= NOISE_CELLS:
        return np.ones(leverages.size, dtype=bool), np.ones(leverages.size)
    chances = np.minimum(NOISE_CELLS * (leverages / leverages.sum() + 1 / leverages.size) / 2, 1)
    return np.random.default_rng(0).random(chances.size) < chances, chances


def _below_the_edge(problem: Problem, count: int, seed: int) -> Array:
    count = min(count, min(problem.n_cells, problem.n_genes) // 2 - problem.rank)
    if count <= 0:
        return np.zeros((problem.n_genes, 0))
    if (known := problem.decomposition.weak_vectors).shape[1] >= count:
        return known[problem.genes, :count]
    from scipy.sparse.linalg import LinearOperator, eigsh

    def product(vector: Array) -> Array:
        return problem.precise_gram_dot(vector.reshape(-1, 1))

    operator = LinearOperator((problem.n_genes, problem.n_genes), product, dtype=np.float64)
    start = np.random.default_rng(seed).normal(size=problem.n_genes)
    _, vectors = eigsh(operator, problem.rank + count, which="LA", v0=start, tol=1e-5)
    return vectors[:, :count][:, ::-1]


def _inverse_root(overlaps: Array) -> Array:
    values, vectors = np.linalg.eigh(overlaps)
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
