"""Which genes follow the embedding, and how strongly. The others are predicted to be flat.

Throughout, a flat gene's expected count is its total times the cell's share of all molecules.
"""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, xlogy

from rmtspca.linalg.matrices import Array, Matrix, squared, with_values

SIGNIFICANCE = 0.01  # of each of the two tests
LEAST_SIGNAL = 0.03  # of a gene that passes, whose estimate may be 0 or less by chance
PEAKS = 3  # cells of a gene, those that stand out most, whose places are compared


def signal_variances(counts: Matrix, depth_shares: Array, design: Array, echoes: Array) -> Array:
    """Return the variance of each gene's relative rate along the features, or 0 if it is flat.

    `counts` is a CSR matrix of cells × genes, and `design` is cells × features.
    """
    totals = _gene_totals(counts)
    if not echoes.size:
        return np.zeros_like(totals)
    squared_scores = (counts.T @ design).astype(np.float64) ** 2

    # A score test, in which weak components count for less, since they echo the gene's own noise.
    # Satterthwaite's approximation gives its degrees of freedom.
    weights = 1 / echoes
    freedom = weights.sum() ** 2 / np.sum(weights**2)
    by_chance = _scores_by_chance(counts, depth_shares, design, weights)
    ratios = (squared_scores / echoes) @ weights / by_chance
    is_varied = chdtrc(freedom, freedom * ratios) < SIGNIFICANCE
    is_varied |= _peaks_are_neighbours(counts, depth_shares, design, ~is_varied)

    unweighted_by_chance = _scores_by_chance(counts, depth_shares, design, np.ones_like(echoes))
    excess = (squared_scores.sum(axis=1) - unweighted_by_chance) / np.maximum(totals, 1e-9) ** 2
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
    burst in one cell is no evidence. The square is expanded, so that the counts stay sparse.
    """
    totals = _gene_totals(counts)
    leverages = design**2 @ weights
    of_counts = squared(counts).T @ leverages
    of_products = totals * (counts.T @ (depth_shares * leverages))
    of_means = totals**2 * (depth_shares**2 @ leverages)
    return np.maximum(of_counts - 2 * of_products + of_means, 1e-9)


def _peaks_are_neighbours(
    counts: Matrix, depth_shares: Array, design: Array, is_tested: Array
) -> Array:
    """Return which of the tested genes peak in cells that lie closer together than by chance.

    This finds the markers of a type of two or three cells, which the score test cannot tell from
    bursts. Nearness is by angle, since the cells of a rare type lie far out, at uneven distances.
    """
    directions = design / (np.linalg.norm(design, axis=1, keepdims=True) + 1e-12)
    are_neighbours = np.zeros(counts.shape[1], dtype=bool)
    surprises = _surprising_counts(counts, depth_shares)
    for gene in np.flatnonzero(is_tested & (surprises.getnnz(axis=0) >= 2)):
        entries = slice(surprises.indptr[gene], surprises.indptr[gene + 1])
        peaks = surprises.indices[entries][np.argsort(-surprises.data[entries])[:PEAKS]]
        cosines = dict(zip(peaks, directions[peaks] @ directions.T, strict=True))
        # For each pair, the share of the other cells that lie at least as near to the first.
        p_values = [
            (np.sum(cosines[first] >= cosines[first][second]) - 1) / (len(design) - 1)
            for first, second in combinations(peaks, 2)
        ]
        are_neighbours[gene] = min(p_values) * len(p_values) < SIGNIFICANCE  # Bonferroni
    return are_neighbours


def _surprising_counts(counts: Matrix, depth_shares: Array) -> sparse.csc_matrix:
    """Return the Poisson half deviances of the counts that a flat gene would reach in no cell.

    The chance of a count with the half deviance d is at most exp(−d).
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
    return np.maximum(share_of_each_value * _gene_totals(counts)[counts.indices], 1e-30)


def _gene_totals(counts: Matrix) -> Array:
    """Return the sum of each column, in double precision."""
    return counts.T @ np.ones(counts.shape[0])
