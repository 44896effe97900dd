"""Exact nearest neighbours by matrix products, which beat a tree in an embedding's dimensions.

scikit-learn's brute-force search also takes its distances from such products, so equal points come
out a little apart. Votes weighted by inverse distance need them at exactly zero.
"""

import numpy as np

from rmtspca.linalg.matrices import Array, blocks


def nearest_neighbours(points: Array, count: int) -> tuple[Array, Array]:
    """Return each point's `count` nearest others, nearest first, and the distances to them.

    `points` is points × dimensions, and both results are points × `count`.
    """
    # Centred, so that the products below lose few digits.
    points = np.asarray(points, np.float64) - np.mean(points, axis=0)
    n_points, n_dimensions = points.shape
    squared_lengths = np.einsum("ij,ij->i", points, points)
    neighbours = np.empty((n_points, count), dtype=np.intp)
    distances = np.empty((n_points, count))
    # Each point of a block takes a row of `ranking`, and then the coordinates of its neighbours.
    for block in blocks(n_points, max(n_points, count * n_dimensions)):
        # |x − y|² without the |x|², which is the same along a row.
        ranking = squared_lengths - 2 * points[block] @ points.T
        np.fill_diagonal(ranking[:, block], np.inf)  # a point is not its own neighbour
        nearest = np.argpartition(ranking, count - 1, axis=1)[:, :count]
        # The distances of those few come from differences, so that equal points get exactly zero.
        exact = np.linalg.norm(points[nearest] - points[block, None], axis=2)
        order = np.argsort(exact, axis=1, kind="stable")
        neighbours[block] = np.take_along_axis(nearest, order, axis=1)
        distances[block] = np.take_along_axis(exact, order, axis=1)
    return neighbours, distances
