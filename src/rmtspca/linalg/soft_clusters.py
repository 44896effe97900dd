"""Clusters that depend on no seed, and on the order of the points only through rounding."""

import numpy as np

from rmtspca.linalg.matrices import Array


def bisected(points: Array, count: int) -> Array:
    """Up to `count` centres, from halving the most scattered cluster across its longest axis, again and again."""
    clusters, scatters = [points], [1.0]
    while len(clusters) < count and scatters[widest := int(np.argmax(scatters))] > 1e-20:
        centred = clusters[widest] - clusters[widest].mean(axis=0)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        if side.all() or not side.any():
            scatters[widest] = 0
            continue
        clusters[widest : widest + 1] = halves = [clusters[widest][side], clusters[widest][~side]]
        scatters[widest : widest + 1] = [len(half) * half.var(axis=0).sum() for half in halves]
    return np.array([cluster.mean(axis=0) for cluster in clusters])


def squared_distances(points: Array, centres: Array) -> Array:
    lengths = np.einsum("ij,ij->i", points, points)[:, None] + np.einsum(
        "ij,ij->i", centres, centres
    )
    return np.maximum(lengths - 2 * points @ centres.T, 0)


def memberships(distances: Array, reach: float) -> Array:
    """Each point's share in each cluster. None is quite zero, so no cluster is ever empty."""
    weights = np.exp(np.maximum((distances.min(axis=1, keepdims=True) - distances) / reach, -30))
    return weights / weights.sum(axis=1, keepdims=True)
