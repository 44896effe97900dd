"""Empirical-Bayes loadings by approximate message passing, after EB-PCA (Zhong, Su and Fan 2022).

After biwhitening, the noise in the eigenvectors has a known size. So a prior can be learnt in place
of a penalty. `message_passing` describes the iteration, its k cell vectors U and the genes' *rows*,
and `priors` describes the prior, which is fitted by expectation–maximisation (EM).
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

# The number of weak components, from below the edge, that the benchmark uses, and `embed` too.
BENCHMARKED_EXTRA = 8
# The rounds of EM in each step of message passing. More of them remove no more noise.
EM_ROUNDS = (6, 1, 1, 1)
# The noise of a cluster of genes is well measured on this many cells.
NOISE_CELLS = 3000


def solve_bayes(problem: Problem, extra_components: int = 0, seed: int = 0) -> Solution:
    """Denoise the loadings of the outliers, and of `extra_components` from below the edge.

    `seed` seeds the prior, and the search for any extra eigenvectors that the problem lacks.
    """
    messages = Messages(problem, extra_components, seed)
    noise = _ResidualNoise(problem, messages)
    prior = LearntPrior(messages.rows, np.log(problem.cells_detected), seed)
    for step, n_rounds in enumerate(EM_ROUNDS, start=1):
        stage(f"learning the prior, step {step} of {len(EM_ROUNDS)}")
        noise_of_groups = partial(noise.covariances, messages.weights)
        posterior = prior.denoise(messages.rows, noise_of_groups, messages.gene_noise, n_rounds)
        messages.step(posterior)
    return messages.solution(len(EM_ROUNDS))


class _ResidualNoise:
    """The noise in the genes' rows, measured from the residuals R of the outliers' fit.

    Counts are noisier in the cells that express a gene. So the noise in gene j's row of ZᵀU has the
    covariance Σᵢ Rᵢⱼ²·uᵢ·uᵢᵀ, where uᵢ is cell i's row of U. A weighted draw stands for all cells.

    U holds the orthonormal cell vectors of `Messages`, which keeps U as Z · `weights`, ZᵀU as
    `images`, and the mean gene's summed squared residual as `mean_residual`.
    """

    def __init__(self, problem: Problem, messages: Messages) -> None:
        sample = problem.sample
        self._means = problem.means
        cell_vectors = sample @ messages.weights - problem.means @ messages.weights
        is_drawn, chances = _draw_by_leverage(np.sum(cell_vectors**2, axis=1))
        self._cells = sample if is_drawn.all() else sample[is_drawn]

        # A drawn cell stands for those that the sample and the draw left out. The noise is given in
        # units of the mean gene's variance in one cell.
        cells_stood_for = problem.n_cells / sample.shape[0] / chances[is_drawn]
        noise_unit = messages.mean_residual / problem.n_cells
        self._cell_factors = (cells_stood_for / noise_unit).astype(np.float32)

        # The fit is U·(ZᵀU)ᵀ over the outliers, plus the means, since the cells are not centred.
        outliers = slice(problem.rank)
        cell_side = np.column_stack([cell_vectors[is_drawn, outliers], np.ones(is_drawn.sum())])
        gene_side = np.column_stack([messages.images[:, outliers], problem.means])
        self._squared_residuals_times = squared_residuals(self._cells, cell_side, gene_side)

    def covariances(self, weights: Array, groups: Array) -> Array:
        """Return each group's weighted sum of its genes' noise covariances, as groups × k × k.

        The cell vectors are U = Z · weights. `groups` is genes × groups, and has each gene's share
        in each of the prior's clusters.
        """
        cell_vectors = self._cells @ weights - self._means @ weights
        # Each cell's squared residuals, summed over each group's genes.
        cells_by_groups = self._squared_residuals_times(groups) * self._cell_factors[:, None]
        pairs_by_groups = pair_products(cell_vectors, np.float32) @ cells_by_groups
        return unpacked(pairs_by_groups.T)


def _draw_by_leverage(leverages: Array) -> tuple[Array, Array]:
    """Draw about NOISE_CELLS cells, and return their mask and every cell's chance of being drawn.

    A cell's leverage is the squared length of its row of U. Half of the chance goes by that, so the
    cells of a rare type are nearly all taken. The other half is spread evenly.
    """
    n_cells = leverages.size
    if n_cells <= NOISE_CELLS:
        return np.ones(n_cells, dtype=bool), np.ones(n_cells)
    shares = (leverages / leverages.sum() + 1 / n_cells) / 2
    chances = np.minimum(NOISE_CELLS * shares, 1)
    # The draw is a means of measuring, and no part of the model, so it does not follow the seed.
    return np.random.default_rng(0).random(n_cells) < chances, chances
