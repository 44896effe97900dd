"""Empirical-Bayes loadings by approximate message passing, after EB-PCA (Zhong, Su and Fan 2022).

After biwhitening the noise in the eigenvectors has a known size, so a prior can be learnt in place of a penalty.
"""

from functools import partial

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.packed import pair_products, unpacked
from rmtspca.linalg.residuals import squared_residuals
from rmtspca.solvers.base import Solution
from rmtspca.solvers.message_passing import Messages
from rmtspca.solvers.priors import LearntPrior

BENCHMARKED_EXTRA = 8  # components from below the edge
EM_ROUNDS = (6, 1, 1, 1)  # in each step of message passing; more remove no more noise
NOISE_CELLS = 3000  # the noise of a cluster of genes is well measured on this many


def solve_bayes(
    problem: Problem,
    extra_components: int = 0,
    seed: int = 0,
    em_rounds: tuple[int, ...] = EM_ROUNDS,
) -> Solution:
    """The outliers' loadings, then those of `extra_components` from below the edge."""
    messages = Messages(problem, extra_components, seed)
    noise, prior = (
        _Noise(problem, messages),
        LearntPrior(messages.rows, np.log(problem.cells_detected), seed),
    )
    for step, rounds in enumerate(em_rounds, 1):
        stage(f"learning the prior, step {step} of {len(em_rounds)}")
        covariances = partial(noise.covariances, messages.weights)
        messages.step(prior.denoise(messages.rows, covariances, messages.gene_noise, rounds))
    return messages.solution(len(em_rounds))


class _Noise:
    """The squared residuals of the outliers' fit. Counts are noisier in the cells that express a gene."""

    def __init__(self, problem: Problem, messages: Messages) -> None:
        gene_side, weights, sample = (
            messages.images[:, : problem.rank],
            messages.weights,
            problem.sample,
        )
        self._means, cell_side = problem.means, sample @ weights - problem.means @ weights
        drawn, chances = _by_leverage(np.sum(cell_side**2, axis=1))
        self._cells = sample if drawn.all() else sample[drawn]
        self._worth = (
            problem.n_cells
            / sample.shape[0]
            / chances[drawn]
            / (messages.mean_residual / problem.n_cells)
        )
        cell_side = np.column_stack([cell_side[drawn, : problem.rank], np.ones(drawn.sum())])
        self._sum_squares = squared_residuals(
            self._cells, cell_side, np.column_stack([gene_side, problem.means])
        )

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
