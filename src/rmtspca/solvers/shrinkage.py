"""The solver of `embed`: message passing under a prior that is a mixture of scales.

It draws nothing at random, and costs a small part of what the Bayes solver's mixtures do.
"""

from collections.abc import Callable

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution
from rmtspca.solvers.message_passing import Messages, Posterior, inverse_root

STEPS, EM_ROUNDS = 2, 10
SCALES = np.geomspace(
    0.02, 50, 8
)  # of each Gaussian's signal at the start, relative to that of all genes
GROUPS = 6  # of genes, by how often they are detected; each has its own weights
LEAST_SIGNAL = (
    0.05  # a loading shrunk to nothing would come back as rounding error when it is normalised
)
PRIOR_GENES = 3  # with which a variance holds to its last value


def solve_shrunk(
    problem: Problem, extra: int, all_cells: Callable[[Array], tuple[int, Array]] | None = None
) -> Solution:
    """Where `problem` holds a sample, `all_cells` gives the number of all cells and their ZᵀZ · vectors."""
    stage("shrinking the loadings")
    messages, prior = Messages(problem, extra), ScaleMixture(problem.cells_detected, problem.means)
    for _ in range(STEPS):
        messages.step(prior.denoise(messages.rows, messages.gene_noise))
    if all_cells:
        stage("refining the loadings on all cells")
        n_cells, images = all_cells(basis := messages.basis)
        rows = (images - n_cells * messages.gene_noise[:, None] * basis) @ inverse_root(
            basis.T @ images
        )
        messages.step(
            Posterior(
                prior.denoise(rows, messages.gene_noise).means, np.zeros((basis.shape[1],) * 2)
            )
        )
    return messages.solution(STEPS)


class ScaleMixture:
    """A gene's loadings are a trend in its level, plus a draw from one of a few centred Gaussians."""

    def __init__(self, detected: Array, means: Array) -> None:
        levels = np.column_stack([np.ones(means.size), np.log(detected), means])
        trends, sizes, _ = np.linalg.svd(levels, full_matrices=False)
        self._trends = trends[:, sizes > 1e-8 * sizes[0]]
        self._group = np.searchsorted(
            np.quantile(detected, np.arange(1, GROUPS) / GROUPS), detected
        )

    def denoise(self, rows: Array, gene_noise: Array) -> Posterior:
        trend, spread = self._trends @ (self._trends.T @ rows), np.sqrt(gene_noise)[:, None]
        units = (rows - trend) / spread
        squares, in_group = units**2, np.eye(GROUPS)[self._group].T
        variances = 1 + SCALES[:, None] * np.maximum(squares.mean(axis=0) - 1, 0.05)
        weights = np.ones((GROUPS, SCALES.size))
        for _ in range(EM_ROUNDS):
            logs = (
                np.log(weights)[self._group]
                - (squares @ (1 / variances).T + np.log(variances).sum(axis=1)) / 2
            )
            chances = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -50))
            chances /= chances.sum(axis=1, keepdims=True)
            weights, sizes = in_group @ chances + 0.5, chances.sum(axis=0)[:, None] + PRIOR_GENES
            variances = np.maximum(
                (chances.T @ squares + PRIOR_GENES * variances) / sizes, 1 + LEAST_SIGNAL
            )
        noise_share = chances @ (1 / variances)
        slopes = 1 - noise_share + squares * (chances @ variances**-2.0 - noise_share**2)
        return Posterior(trend + units * (1 - noise_share) * spread, np.diag(gene_noise @ slopes))
