"""Models of the counts of a block of genes at once.

The counts y, and their predicted `means` μ, are cells × genes. `depth_shares` has each cell's share
of all molecules, and the `design` is cells × features, whose columns are uncorrelated and have
unit variance when the cells are weighted by those shares.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit, gammaln

from rmtspca.linalg.matrices import Array

STEPS = 7  # of conjugate gradients, after which the predictions change by a few percent at most
LONGEST_STEP = 2  # the most that a step raises any log rate, beyond which the quadratic model fails
DISPERSION_ROUNDS = 3  # of reweighting, in `dispersions_of`
LEAST_EXCESS = 2.33  # standard errors over Poisson's variance, which chance passes once in 100
PRIOR_ODDS_OF_A_BATCH_EFFECT = 0.01  # on a gene, beyond what the regression found
# These keep divisions finite for a gene whose gradient is zero.
TINY = 1e-20
LEAST_RISE = 1e-9


def poisson_coefficients(counts: Array, depth_shares: Array, design: Array, ridges: Array) -> Array:
    """Return the coefficients β of a ridge regression for each gene, as features × genes.

    A gene's molecules fall on the cells in proportion to depth_shares · exp(design · β).
    With those chances, β maximises Σ y·log(chance) − Σ ridge·β²/2, where `ridges` is
    features × genes. The gradient is designᵀy − total · designᵀchances − ridge·β.

    The maximum is approached by a few steps of conjugate gradients (Polak–Ribière), preconditioned
    by the Hessian's diagonal. Each gene takes its own steps, so its result does not depend on the
    others in the block.
    """
    totals = counts.sum(axis=0)
    observed = design.T @ counts
    squared_design = design**2
    coefficients = np.zeros_like(observed)
    log_rates = np.zeros_like(counts)
    direction = np.zeros_like(observed)
    last_gradient = np.zeros_like(observed)
    last_size = np.ones_like(totals)  # gradient · preconditioned; any will do while direction is 0
    curvatures = totals + ridges  # of white features, at a flat start
    for number in range(STEPS):
        chances = _chances(log_rates, depth_shares)
        mean_features = design.T @ chances
        gradient = observed - totals * mean_features - ridges * coefficients
        # The curvatures only guide the steps, and add a third to a step's cost. So they are
        # renewed at every other step.
        if number % 2 == 1:
            variances = np.maximum(squared_design.T @ chances - mean_features**2, 0)
            curvatures = totals * variances + ridges

        preconditioned = gradient / curvatures
        momentum = np.maximum(_column_dots(preconditioned, gradient - last_gradient) / last_size, 0)
        direction = preconditioned + momentum * direction
        last_gradient = gradient
        last_size = _column_dots(preconditioned, gradient) + TINY

        # One Newton step along the direction: the slope there, over the curvature there.
        change = design @ direction  # of the log rates
        curvature_along = totals * _variances_under(chances, change)
        curvature_along += _column_dots(ridges * direction, direction) + TINY
        longest = LONGEST_STEP / np.maximum(change.max(axis=0), LEAST_RISE)
        step = np.clip(_column_dots(gradient, direction) / curvature_along, 0, longest)
        coefficients += step * direction
        change *= step
        log_rates += change
    return coefficients


def batch_factors(counts: Array, means: Array, batches: Array, n_batches: int) -> Array:
    """Return the factor by which each batch's counts differ from their `means`, as batches × genes.

    The regression's ridge leaves a part of a large effect out, as of a gene that is knocked out in
    one sample. The factor is 1, or with small prior odds is drawn from an exponential distribution
    of mean 1. This is its posterior mean, given the observed total O and the expected one E. Both
    are divided by the gene's overdispersion, so that bursts count for no more than they are worth.
    That is Σ(y − μ)² / Σμ, and at least Poisson's 1. `batches` number the cells' batches from 0.
    """
    n_cells = len(batches)
    # Batches × cells, with a 1 for each cell's batch. A product with it sums over each batch.
    summing = sparse.csr_matrix(
        (np.ones(n_cells, means.dtype), (batches, np.arange(n_cells))), shape=(n_batches, n_cells)
    )
    residuals = counts - means
    overdispersions = np.maximum(_column_dots(residuals, residuals) / means.sum(axis=0), 1)
    observed = (summing @ counts).astype(np.float64) / overdispersions
    expected = (summing @ means).astype(np.float64) / overdispersions
    # O is Poisson with the mean E · factor. Averaged over the exponential prior, its chance is
    # O! exp(E) / (1 + E)^(O + 1) times that at a factor of 1, and the factor's mean is (O+1)/(E+1).
    log_bayes_factors = gammaln(observed + 1) + expected - (observed + 1) * np.log1p(expected)
    chance_of_effect = expit(log_bayes_factors + np.log(PRIOR_ODDS_OF_A_BATCH_EFFECT))
    factor_if_effect = (observed + 1) / (expected + 1)
    return 1 - chance_of_effect + chance_of_effect * factor_if_effect


def dispersions_of(counts: Array, means: Array) -> Array:
    """Return each gene's dispersion φ, in the variance μ + φ·μ·g, or 0 if Poisson's μ is enough.

    The *growth* g is √(μ · the gene's mean μ). The *excess* (y − μ)² − y then has the mean φ·μ·g.
    Under Poisson noise it has the mean 0 and the variance 2μ². This growth is empirical. It is
    slower than the negative binomial's, g = μ, which it equals in a cell at the gene's mean.
    """
    excess = (counts - means) ** 2 - counts
    standard_errors = np.sqrt(2 * _column_dots(means, means))
    is_dispersed = excess.sum(axis=0) > LEAST_EXCESS * standard_errors
    means = means[:, is_dispersed]
    relative_excess = excess[:, is_dispersed] / means
    growth = np.sqrt(means * means.mean(axis=0))

    # Least squares of the relative excess on the growth. Its variance goes about as (1 + φ·g)², so
    # each cell is weighted by the inverse of that, at the last estimate. `weights` has a g as well.
    estimates = np.zeros(is_dispersed.sum(), means.dtype)
    for _ in range(DISPERSION_ROUNDS):
        weights = growth / (1 + estimates * growth) ** 2
        slopes = _column_dots(weights, relative_excess) / _column_dots(weights, growth)
        estimates = np.maximum(slopes, 0)
    dispersions = np.zeros(counts.shape[1])
    dispersions[is_dispersed] = estimates
    return dispersions


def _chances(log_rates: Array, depth_shares: Array) -> Array:
    """Return the chance that a molecule of each gene falls on each cell."""
    chances = np.exp(log_rates)
    chances *= depth_shares[:, None]
    chances /= chances.sum(axis=0)
    return chances


def _variances_under(chances: Array, values: Array) -> Array:
    """Return each column's variance of `values` under the `chances`, which are overwritten."""
    chances *= values
    return np.maximum(_column_dots(chances, values) - chances.sum(axis=0) ** 2, 0)


def _column_dots(first: Array, second: Array) -> Array:
    """Return the dot product of each column of `first` with the same column of `second`."""
    return np.einsum("ij,ij->j", first, second)
