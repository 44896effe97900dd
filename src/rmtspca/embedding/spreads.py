"""Linear maps that damp the directions of the batches' effect, and align their spreads."""

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array

RIDGE = 1e-6  # of a covariance's trace, which keeps it invertible


def damping_of(between: Array, within: Array, strength: float) -> Array:
    """Return the map that shrinks the directions along which batches differ.

    A generalised eigenvector of the covariances `between` and `within` batches, with the
    eigenvalue λ, shrinks by 1 / (1 + strength · λ), as in a Wiener filter. So a direction that
    tells types apart within a batch is spared.
    """
    ridge = (RIDGE * np.trace(within + between) + 1e-30) * np.eye(len(within))
    ratios, axes = linalg.eigh(between, within + ridge)
    factors = 1 / (1 + strength * np.maximum(ratios, 0))
    return (axes * factors) @ np.linalg.inv(axes)


def alignments_of(
    residuals: Array, members: list[Array], shares: Array, first_is_fixed: bool
) -> Array:
    """Return, for each batch, the map that gives its residuals the common covariance.

    `residuals` are the cells less their clusters' means, `members` the cells of each batch, and
    `shares` is cells × clusters. The common covariance is the harmonic mean of the batches', which
    drops the variation that only one batch has, or that of the first batch if it is fixed.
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
    """Return each batch's covariance of the residuals, in the clusters that it shares."""
    n_cells, n_components = residuals.shape
    cluster_sizes = shares.sum(axis=0)
    scatters = []
    total_weights = []
    for cells in members:
        own_sizes = shares[cells].sum(axis=0) + 1e-9
        expected_others = own_sizes * (n_cells - cells.size) / cells.size
        # 1 in a cluster where the other batches have their share or more, and 0 where they lack.
        sharedness = np.clip((cluster_sizes - own_sizes) / expected_others, 0, 1)
        weights = shares[cells] @ sharedness + 1e-9
        scatters.append((residuals[cells].T * weights) @ residuals[cells])
        total_weights.append(weights.sum())

    pooled = np.sum(scatters, axis=0) / np.sum(total_weights)
    pooled += (RIDGE * np.trace(pooled) + 1e-12) * np.eye(n_components)
    # The pooled covariance counts as one cell for each component, which steadies a small batch.
    steadied = np.array(scatters) + n_components * pooled
    return steadied / (np.array(total_weights) + n_components)[:, None, None]


def _square_roots(matrices: Array) -> Array:
    """Return the symmetric square root of each of a stack of covariances."""
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.maximum(values, 0))
    return (vectors * roots[:, None, :]) @ vectors.swapaxes(1, 2)
