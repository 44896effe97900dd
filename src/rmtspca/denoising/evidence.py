"""Which genes follow the embedding, and how strongly. The others are predicted to be flat.

Throughout, y is a count, and μ is what a flat gene expects: its total times the cell's share of all
molecules, which is in `depth_shares`. The *design* is cells × features, which are centred and white
under those shares. A gene's *score* on a feature is Σ y · feature over the cells, and so is 0 on
average for a flat gene. Its *signal* is what `signal_variances` returns.
"""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, xlogy

from rmtspca.linalg.matrices import Array, Matrix, squared, with_values

SIGNIFICANCE = 0.01  # of each of the two tests
LEAST_SIGNAL = 0.03  # of a gene that passes, whose estimate may be 0 or less by chance
PEAKS = 3  # cells of a gene, those that stand out most, whose places are compared
# These stand for zero in a division, where a gene has no counts or a cell no features.
LEAST_SUM = 1e-9
LEAST_LENGTH = 1e-12
LEAST_EXPECTED = 1e-30


def signal_variances(counts: Matrix, depth_shares: Array, design: Array, echoes: Array) -> Array:
    """Return the variance of each gene's relative rate along the features, or 0 if it is flat.

    The relative rate is the expected count over μ. `counts` is a CSR matrix of cells × genes.
    `echoes` says for each feature how many times its squared score with a gene of pure noise
    exceeds chance, since the feature was made in part of that noise.
    """
    totals = _gene_totals(counts)
    if not echoes.size:  # with no features, every gene is flat
        return np.zeros_like(totals)
    squared_scores = (counts.T @ design).astype(np.float64) ** 2

    # A score test, in which weak components count for less, since they echo the gene's own noise.
    # For a flat gene, each squared score over its echo is about a multiple of a chi-square with one
    # degree of freedom. Their sum under the weights w, over its mean, is then about χ²(ν)/ν, where
    # ν = (Σw)² / Σw² (Satterthwaite's approximation). `chdtrc` is the upper tail of χ².
    weights = 1 / echoes
    freedom = weights.sum() ** 2 / np.sum(weights**2)
    by_chance = _scores_by_chance(counts, depth_shares, design, weights)
    ratios = (squared_scores / echoes) @ weights / by_chance
    is_varied = chdtrc(freedom, freedom * ratios) < SIGNIFICANCE
    is_varied |= _peaks_are_neighbours(counts, depth_shares, design, ~is_varied)

    # A score over the total estimates the relative rate's slope on that feature. The features are
    # white, so the squared slopes add up to the variance, once chance's part is taken off.
    unweighted_by_chance = _scores_by_chance(counts, depth_shares, design, np.ones_like(echoes))
    beyond_chance = squared_scores.sum(axis=1) - unweighted_by_chance
    excess = beyond_chance / np.maximum(totals, LEAST_SUM) ** 2
    return np.where(is_varied, np.maximum(excess, LEAST_SIGNAL), 0)


def flat_half_deviances(counts: Matrix, depth_shares: Array) -> Array:
    """Return half the Poisson deviance of each gene, were it flat.

    That is the sum over cells of y log(y / μ). Zeros add nothing, and are not visited.
    """
    expected = _expected_if_flat(counts, depth_shares)
    return _gene_totals(with_values(counts, xlogy(counts.data, counts.data / expected)))


def _scores_by_chance(counts: Matrix, depth_shares: Array, design: Array, weights: Array) -> Array:
    """Return each gene's weighted sum of squared scores, were its residuals in random cells.

    That is Σ h (y − μ)² over the cells, where h is a cell's weighted sum of squared features. So a
    burst, a high count in one cell alone, is no evidence. The square is expanded as y² − 2yμ + μ²,
    so that the counts stay sparse.
    """
    totals = _gene_totals(counts)
    leverages = design**2 @ weights
    of_counts = squared(counts).T @ leverages
    of_products = totals * (counts.T @ (depth_shares * leverages))
    of_means = totals**2 * (depth_shares**2 @ leverages)
    return np.maximum(of_counts - 2 * of_products + of_means, LEAST_SUM)


def _peaks_are_neighbours(
    counts: Matrix, depth_shares: Array, design: Array, is_tested: Array
) -> Array:
    """Return which of the tested genes peak in cells that lie closer together than by chance.

    This finds the markers of a type of two or three cells, which the score test cannot tell from
    bursts. Nearness is by angle, since the cells of a rare type lie far out, at uneven distances.
    """
    directions = design / (np.linalg.norm(design, axis=1, keepdims=True) + LEAST_LENGTH)
    are_neighbours = np.zeros(counts.shape[1], dtype=bool)
    surprises = _surprising_counts(counts, depth_shares)
    has_a_pair = surprises.getnnz(axis=0) >= 2
    for gene in np.flatnonzero(is_tested & has_a_pair):
        entries = slice(surprises.indptr[gene], surprises.indptr[gene + 1])
        most_surprising = np.argsort(-surprises.data[entries])[:PEAKS]
        peaks = surprises.indices[entries][most_surprising]
        # From each peak's cell to its cosines with all cells.
        cosines = dict(zip(peaks, directions[peaks] @ directions.T, strict=True))
        # For each pair, the share of the other cells that lie at least as near to the first. The
        # first itself is the 1 that is taken off.
        p_values = [
            (np.sum(cosines[first] >= cosines[first][second]) - 1) / (len(design) - 1)
            for first, second in combinations(peaks, 2)
        ]
        are_neighbours[gene] = min(p_values) * len(p_values) < SIGNIFICANCE  # Bonferroni
    return are_neighbours


def _surprising_counts(counts: Matrix, depth_shares: Array) -> sparse.csc_matrix:
    """Return the Poisson half deviances of the counts that are too high for a flat gene.

    The half deviance is d = y log(y / μ) − y + μ, and the chance of so high a count is at most
    exp(−d). So a flat gene passes the threshold in any cell with a chance of SIGNIFICANCE at most.
    """
    expected = _expected_if_flat(counts, depth_shares)
    deviances = xlogy(counts.data, counts.data / expected) - counts.data + expected
    threshold = np.log(counts.shape[0] / SIGNIFICANCE)
    is_surprising = (counts.data > expected) & (deviances > threshold)
    surprises = with_values(counts, np.where(is_surprising, deviances, 0)).tocsc()
    surprises.eliminate_zeros()
    return surprises


def _expected_if_flat(counts: Matrix, depth_shares: Array) -> Array:
    """Return the flat expectation for each stored value."""
    share_of_each_value = np.repeat(depth_shares, np.diff(counts.indptr))
    return np.maximum(share_of_each_value * _gene_totals(counts)[counts.indices], LEAST_EXPECTED)


def _gene_totals(counts: Matrix) -> Array:
    """Return the sum of each column, in double precision."""
    return counts.T @ np.ones(counts.shape[0])
