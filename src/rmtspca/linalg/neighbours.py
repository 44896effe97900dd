"""Exact nearest neighbours, by matrix products, which beat a tree in the dimensions of an embedding."""

import numpy as np

from rmtspca.linalg.matrices import Array, blocks


def nearest_neighbours(points: Array, count: int) -> tuple[Array, Array]:
    """Each point's `count` nearest others, nearest first, and the distances to them."""
    points = np.asarray(points, np.float64) - np.mean(points, axis=0)
    lengths, nearest = (
        np.einsum("ij,ij->i", points, points),
        np.empty((len(points), count), dtype=np.intp),
    )
    distances = np.empty(nearest.shape)
    for part in blocks(len(points), max(len(points), count * points.shape[1])):
        squares = lengths - 2 * points[part] @ points.T
        squares[np.arange(len(squares)), np.arange(part.start, part.stop)] = np.inf
        found = np.argpartition(squares, count - 1, axis=1)[:, :count]
        exact = np.linalg.norm(points[found] - points[part, None], axis=2)
        order = np.argsort(exact, axis=1, kind="stable")
        nearest[part], distances[part] = (
            np.take_along_axis(found, order, 1),
            np.take_along_axis(exact, order, 1),
        )
    return nearest, distances
