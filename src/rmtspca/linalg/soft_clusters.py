"""Clusters that depend on no seed, and on the order of the points only through rounding.

scikit-learn's k-means, bisecting or not, starts from random points.
"""

import numpy as np

from rmtspca.linalg.matrices import Array

# A cluster with no more scatter than this holds copies of one point.
LEAST_SCATTER = 1e-20
# The logarithm of a point's least weight in a cluster, relative to that in its nearest.
LEAST_LOG_WEIGHT = -30


def bisected(points: Array, count: int) -> Array:
    """Return up to `count` centres, found by halving the most scattered cluster again and again.

    A cluster's scatter is the summed squared distance of its points from their mean.
    """
    clusters = [points]
    scatters = [np.inf]  # the only cluster is the first to be halved
    while len(clusters) < count and max(scatters) > LEAST_SCATTER:
        widest = int(np.argmax(scatters))
        cluster = clusters[widest]
        is_ahead = _is_ahead_on_longest_axis(cluster)
        if is_ahead.all() or not is_ahead.any():
            scatters[widest] = 0  # it cannot be halved, so it is not tried again
            continue
        halves = [cluster[is_ahead], cluster[~is_ahead]]
        clusters[widest : widest + 1] = halves
        scatters[widest : widest + 1] = [len(half) * half.var(axis=0).sum() for half in halves]
    return np.array([cluster.mean(axis=0) for cluster in clusters])


def _is_ahead_on_longest_axis(points: Array) -> Array:
    """Return which points have a positive score on the points' first principal component."""
    centred = points - points.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)
    return centred @ axes[:, -1] > 0


def squared_distances(points: Array, centres: Array) -> Array:
    """Return |x − c|² = |x|² + |c|² − 2 x·c, as points × centres."""
    of_points = np.einsum("ij,ij->i", points, points)
    of_centres = np.einsum("ij,ij->i", centres, centres)
    return np.maximum(of_points[:, None] + of_centres - 2 * points @ centres.T, 0)


def memberships(distances: Array, reach: float) -> Array:
    """Return each point's share in each cluster, which goes as exp(−distance / reach).

    `distances` is points × clusters, like the result, and callers give squared ones. A point's
    shares add up to 1. None is quite zero, so no cluster is ever empty.
    """
    log_weights = (distances.min(axis=1, keepdims=True) - distances) / reach
    weights = np.exp(np.maximum(log_weights, LEAST_LOG_WEIGHT))
    return weights / weights.sum(axis=1, keepdims=True)
