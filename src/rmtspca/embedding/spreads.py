"""Linear maps that damp the directions of the batches' effect, and align their spreads.

A batch's *spread* is its covariance around the means of its cells' clusters. Each map is
components × components, and multiplies the cells' scores from the right.
"""

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array

RIDGE = 1e-6  # of a covariance's trace, which keeps it invertible
# Added to the ridges of `damping_of` and of the spreads, for a covariance that is all zero.
LEAST_DAMPING_RIDGE = 1e-30
LEAST_SPREAD_RIDGE = 1e-12
LEAST_WEIGHT = 1e-9  # added to a sum of shares, so that it can be divided by


def damping_of(between: Array, within: Array, strength: float) -> Array:
    """Return the map that shrinks the directions along which batches differ.

    A generalised eigenvector of the covariances `between` and `within` batches, with the
    eigenvalue λ, shrinks by 1 / (1 + strength · λ), as in a Wiener filter. So a direction that
    tells types apart within a batch is spared.
    """
    ridge = (RIDGE * np.trace(within + between) + LEAST_DAMPING_RIDGE) * np.eye(len(within))
    ratios, axes = linalg.eigh(between, within + ridge)
    factors = 1 / (1 + strength * np.maximum(ratios, 0))
    # Generalised eigenvectors are not orthogonal, so the way back is the inverse, not the
    # transpose.
    return (axes * factors) @ np.linalg.inv(axes)


def alignments_of(
    residuals: Array, members: list[Array], shares: Array, first_is_fixed: bool
) -> Array:
    """Return, for each batch, the map that gives its residuals the common covariance.

    `residuals` are the cells less their clusters' means, `members` the cells of each batch, and
    `shares` has each cell's share in each soft cluster. The common covariance is the harmonic mean
    of the batches', which drops the variation that only one batch has. If `first_is_fixed`, it is
    that of the first batch instead.
    """
    spreads = _spreads_of_batches(residuals, members, shares)
    if first_is_fixed:
        common = spreads[0]
    else:
        sizes = [cells.size for cells in members]
        common = np.linalg.inv(np.average(np.linalg.inv(spreads), axis=0, weights=sizes))
    # Of all maps from A to C, A^(−½) (A^½ C A^½)^½ A^(−½) moves the points least.
    roots = _square_roots(spreads)
    inverse_roots = np.linalg.inv(roots)
    return inverse_roots @ _square_roots(roots @ common @ roots) @ inverse_roots


def _spreads_of_batches(residuals: Array, members: list[Array], shares: Array) -> Array:
    """Return each batch's covariance of the residuals, in the clusters that others are in too."""
    n_cells, n_components = residuals.shape
    cluster_sizes = shares.sum(axis=0)
    scatters = []
    total_weights = []
    for cells in members:
        own_sizes = shares[cells].sum(axis=0) + LEAST_WEIGHT
        # The other batches' cells in each cluster, if they were spread as this batch's are.
        expected_others = own_sizes * (n_cells - cells.size) / cells.size
        # 1 in a cluster where the other batches have that many or more, and 0 where they have none.
        sharedness = np.clip((cluster_sizes - own_sizes) / expected_others, 0, 1)
        weights = shares[cells] @ sharedness + LEAST_WEIGHT
        scatters.append((residuals[cells].T * weights) @ residuals[cells])
        total_weights.append(weights.sum())

    pooled = np.sum(scatters, axis=0) / np.sum(total_weights)
    pooled += (RIDGE * np.trace(pooled) + LEAST_SPREAD_RIDGE) * np.eye(n_components)
    # The pooled covariance counts as one cell for each component, which steadies a small batch.
    steadied = np.array(scatters) + n_components * pooled
    return steadied / (np.array(total_weights) + n_components)[:, None, None]


def _square_roots(matrices: Array) -> Array:
    """Return the symmetric square root of each of a stack of covariances."""
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.maximum(values, 0))
    return (vectors * roots[:, None, :]) @ vectors.swapaxes(1, 2)
