"""The solver of `embed`: message passing under a prior that is a mixture of scales.

This is step 4 of the recipe. It draws nothing at random, and costs a small part of what the Bayes
solver's mixtures do.

A gene's *row* is its loadings on k components plus noise, and the *signal* is the part that is not
noise. Its *membership* of a Gaussian is the chance that it came from there. The prior is fitted by
expectation–maximisation (EM). The numbers of steps, scales and groups are empirical.
"""

from collections.abc import Callable

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution
from rmtspca.solvers.message_passing import Messages, Posterior

# The steps of message passing, and the rounds of EM in each.
STEPS = 2
EM_ROUNDS = 10
# The signal variance of each Gaussian at the start, relative to that of all genes together.
SCALES = np.geomspace(0.02, 50, 8)
# The genes fall into this many groups by how often they are detected. Each has its own weights.
GROUPS = 6
# The least signal variance, where the noise has 1. A loading that was shrunk to nothing would come
# back as rounding error when it is normalised.
LEAST_SIGNAL = 0.05
# In each round a variance holds to its last value with the weight of this many genes.
PRIOR_GENES = 3
# Every Gaussian counts this many genes more in each group, so that no weight is zero.
PSEUDOCOUNT = 0.5
# The logarithm of a gene's least membership, relative to its largest.
LEAST_LOG_WEIGHT = -50
# A direction of the genes' levels that is this much smaller than the largest repeats the others.
COLLINEAR_BELOW = 1e-8

# Takes genes × k vectors, and returns the number of all cells, and their ZᵀZ · vectors.
AllCells = Callable[[Array], tuple[int, Array]]


def solve_shrunk(problem: Problem, extra: int, all_cells: AllCells | None = None) -> Solution:
    """Shrink the loadings of the outliers, and of `extra` eigenvectors from below the edge.

    If `problem` holds only a sample, give `all_cells`. One more step then uses them.
    """
    stage("shrinking the loadings")
    messages = Messages(problem, extra)
    prior = ScaleMixture(problem.cells_detected, problem.means)
    for _ in range(STEPS):
        messages.step(prior.denoise(messages.rows, messages.gene_noise))

    if all_cells is not None:
        stage("refining the loadings on all cells")
        n_cells, images = all_cells(messages.basis)
        posterior = prior.denoise(messages.rows_from(images, n_cells), messages.gene_noise)
        # The sample is a small part of those cells, so next to none of its noise comes back in the
        # means. A Jacobian of zero turns off the correction for that.
        messages.step(posterior._replace(jacobian=np.zeros_like(posterior.jacobian)))
    return messages.solution(STEPS)


class ScaleMixture:
    """A prior: a gene's loadings are a trend in its level, plus a draw from one of a few Gaussians.

    The Gaussians are centred, and have diagonal covariances. A gene's level is the logarithm of the
    number of cells that detect it, and its mean after biwhitening.
    """

    def __init__(self, cells_detected: Array, gene_means: Array) -> None:
        levels = np.column_stack([np.ones(gene_means.size), np.log(cells_detected), gene_means])
        # An orthonormal basis of those three, onto which a projection gives the least-squares
        # trend.
        directions, sizes, _ = np.linalg.svd(levels, full_matrices=False)
        self._trend_basis = directions[:, sizes > COLLINEAR_BELOW * sizes[0]]
        cuts = np.quantile(cells_detected, np.arange(1, GROUPS) / GROUPS)
        self._group = np.searchsorted(cuts, cells_detected)

    def denoise(self, rows: Array, gene_noise: Array) -> Posterior:
        """Fit the prior to the genes' noisy rows, and return their posterior.

        Take a row less its trend, x, in units of its noise. Under a Gaussian of total variance v,
        the posterior mean is x(1 − 1/v). Under the mixture it is x(1 − E[1/v]), over the gene's
        memberships. Its derivative is 1 − E[1/v] + x²·Var[1/v]. As an approximation, the Jacobian
        keeps only these, and leaves out how one component moves another, and the trend.

        `rows` is genes × k, and `gene_noise` has each gene's noise variance.
        """
        trend = self._trend_basis @ (self._trend_basis.T @ rows)
        deviations = rows - trend
        squares = deviations**2 / gene_noise[:, None]
        memberships, variances = self._fit(squares.astype(np.float32))

        noise_shares = memberships.T @ (1 / variances)  # E[1/v], as genes × k
        noise_share_variances = memberships.T @ variances**-2.0 - noise_shares**2  # Var[1/v]
        derivatives = 1 - noise_shares + squares * noise_share_variances
        return Posterior(
            means=trend + deviations * (1 - noise_shares),
            jacobian=np.diag(gene_noise @ derivatives),
        )

    def _fit(self, squares: Array) -> tuple[Array, Array]:
        """Fit the Gaussians by EM, to the squares x² (genes × k).

        Returns the memberships as Gaussians × genes, and the total variances as Gaussians × k.
        The two large products take the precision of `squares`.
        """
        signal_variances = np.maximum(squares.mean(axis=0, dtype=np.float64) - 1, LEAST_SIGNAL)
        variances = 1 + SCALES[:, None] * signal_variances
        # They need not add up to 1 in a group, since the memberships are normalised.
        group_weights = np.ones((SCALES.size, GROUPS))
        in_group = np.eye(GROUPS)[self._group]  # genes × groups: 1 for a gene's own, and else 0
        for _ in range(EM_ROUNDS):
            # The E step. But for a constant, a log density is −Σ(x²/v + log v)/2 over the
            # components.
            log_determinants = np.log(variances).sum(axis=1, keepdims=True)
            precisions = (1 / variances).astype(squares.dtype)
            log_densities = -(precisions @ squares.T + log_determinants) / 2
            log_joint = np.log(group_weights)[:, self._group] + log_densities
            memberships = np.exp(np.maximum(log_joint - log_joint.max(axis=0), LEAST_LOG_WEIGHT))
            memberships /= memberships.sum(axis=0)

            # The M step.
            group_weights = memberships @ in_group + PSEUDOCOUNT
            sizes = memberships.sum(axis=1, keepdims=True)
            sums = memberships.astype(squares.dtype) @ squares
            variances = (sums + PRIOR_GENES * variances) / (sizes + PRIOR_GENES)
            variances = np.maximum(variances, 1 + LEAST_SIGNAL)
        return memberships, variances
