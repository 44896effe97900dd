"""Approximate message passing between the genes' loadings and the cells' scores, for any prior on the loadings.

Every vector over cells is Z times one over genes, so it needs only products with ZᵀZ.
"""

from typing import NamedTuple

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import gram_schmidt, unit_columns
from rmtspca.rmt import spikes
from rmtspca.solvers.base import Solution

LISTED_SHARE, MOST_LISTED = 0.9, 100
LEAST_NOISE = 0.1  # of a gene's variance, so that no gene gets a huge weight
LEAST_SIGNAL_SHARE = 0.01


class Posterior(NamedTuple):
    means: Array  # genes × k
    jacobian: Array  # Σ over genes of weight · ∂mean/∂row


class Messages:
    """It starts from the outliers and `extra` eigenvectors from below the edge. A prior denoises its `rows`."""

    def __init__(self, problem: Problem, extra: int, seed: int = 0) -> None:
        self._problem, n_cells, q = problem, problem.n_cells, problem.n_genes / problem.n_cells
        vectors = np.hstack([problem.outlier_vectors, _below_the_edge(problem, extra, seed)])
        overlaps = spikes.squared_overlap(
            spikes.spike_eigenvalue(problem.outlier_eigenvalues, q), q
        )
        overlaps = np.pad(overlaps, (0, vectors.shape[1] - problem.rank))
        self.rows = vectors * np.sqrt(
            problem.n_genes / (1 - overlaps)
        )  # signal plus noise of variance 1
        lengths = np.sqrt(
            (n_cells - 1) * np.maximum(problem.decomposition.eigenvalues[: vectors.shape[1]], 1e-12)
        )
        self.weights, self.images = (
            vectors / lengths,
            vectors * lengths,
        )  # Z·weights is orthonormal; ZᵀZ·weights
        residuals = problem.gene_energies - np.sum(self.images[:, : problem.rank] ** 2, axis=1)
        self.mean_residual, self.gene_noise = (
            residuals.mean(),
            np.maximum(residuals / residuals.mean(), LEAST_NOISE),
        )

    def step(self, posterior: Posterior) -> None:
        to_unit = inverse_root(posterior.means.T @ posterior.means)
        self.basis, echo = posterior.means @ to_unit, posterior.jacobian.T @ to_unit
        # Each subtraction removes the echo of a cell's or a gene's own noise.
        weights, images = (
            self.basis - self.weights @ echo,
            self._problem.gram_dot(self.basis) - self.images @ echo,
        )
        self.energies = (weights.T @ images + images.T @ weights) / 2
        to_unit = inverse_root(self.energies)
        self.rows = (
            images - self._problem.n_cells * self.gene_noise[:, None] * self.basis
        ) @ to_unit
        self.weights, self.images = weights @ to_unit, images @ to_unit

    def solution(self, n_steps: int) -> Solution:
        variances, axes = np.linalg.eigh(self.energies / self._problem.n_cells)
        basis = gram_schmidt(self.basis @ axes[:, ::-1])
        projection = _projection(basis, variances[::-1], self.gene_noise)
        return Solution(basis, _short_lists(basis), n_steps, projection=projection)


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


def inverse_root(overlaps: Array) -> Array:
    values, vectors = np.linalg.eigh(overlaps)
    return vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1])) @ vectors.T


def _projection(basis: Array, variances: Array, gene_noise: Array) -> Array:
    """Scores by weighted least squares with unit noise, each shrunk to the spread of its signal."""
    spread = np.sqrt(gene_noise)[:, None]
    signal_share = 1 - gene_noise @ basis**2 / np.maximum(variances, 1e-12)
    return (
        gram_schmidt(basis / spread)
        / spread
        * np.sqrt(np.maximum(signal_share, LEAST_SIGNAL_SHARE))
    )


def _short_lists(basis: Array) -> Array:
    """In each column, the fewest genes that hold 90% of its squared length, and at most 100."""
    order = np.argsort(-np.abs(basis), axis=0, kind="stable")
    squares = np.take_along_axis(basis, order, axis=0) ** 2
    listed = np.cumsum(squares, axis=0) - squares < LISTED_SHARE
    listed[MOST_LISTED:] = False
    return unit_columns(basis * np.take_along_axis(listed, np.argsort(order, axis=0), axis=0))
