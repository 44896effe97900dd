"""How unlike a reference each new cell is. About 1 is like it, and `UNLIKE` or more is not."""

import numpy as np
import pandas as pd
from sklearn.neighbors import NearestNeighbors

from rmtspca.common.progress import stage
from rmtspca.embedding.batches import evenly_spaced, members_of
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, squared_distances

UNLIKE = 2.0  # twice as far from the reference as cells of one kind are from each other
NEIGHBOURS = 15
SHRINKAGE = 0.5  # of the spread within labels, in units of its mean variance
# A cell's peers are sought among about this many similar cells, so that the time is linear.
PEERS_SEARCHED = 2000
MAX_CELLS_FOR_CENTRES = 10_000
# Of the query's cells, relative to the reference's. Cells that lie closer together are copies of
# each other. Those that lie further apart are of different kinds, as around a very rare type.
MIN_SPACING = 0.5
MAX_SPACING = 1.5


def novelty_of(known: Array, codes: Array, points: Array, shared_residuals: Array) -> Array:
    """Return the novelty of each point, against the `known` points with the labels `codes`.

    It is d / √(r · q), averaged over the cell and its peers, which are its neighbours in the query.
    Here d is the cell's mean distance from its neighbours in the reference, r that of those
    neighbours from theirs, and q that of the cell from its peers. Dividing by q keeps cells that
    are merely noisy from seeming new. The result is divided by 1 − `shared_residuals`.
    """
    stage("judging how new the cells are")
    whitening = _whitening_within_labels(known, codes)
    points = points @ whitening
    index = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(known) - 1), algorithm="brute")
    index.fit(known @ whitening)
    spacing_of_known = index.kneighbors()[0].mean(axis=1)
    distances, nearest = index.kneighbors(points)
    to_reference = distances.mean(axis=1)
    reference_spacing = spacing_of_known[nearest].mean(axis=1) + 1e-9

    novelty = np.empty(len(points))
    for cells in members_of(_similar_groups(points, len(points) // PEERS_SEARCHED)):
        if cells.size:
            novelty[cells] = _among_peers(
                points[cells], to_reference[cells], reference_spacing[cells]
            )
    return novelty / (1 - shared_residuals)


def _among_peers(points: Array, to_reference: Array, reference_spacing: Array) -> Array:
    """Return d / √(r · q) for each of the points, averaged over it and its close peers."""
    if len(points) == 1:
        return to_reference / reference_spacing
    search = NearestNeighbors(n_neighbors=min(NEIGHBOURS + 1, len(points)), algorithm="brute")
    to_peers, peers = search.fit(points).kneighbors(points)  # the first is the cell itself
    relative_distances = to_peers / reference_spacing[:, None]
    relative_spacing = np.clip(relative_distances[:, 1:].mean(axis=1), MIN_SPACING, MAX_SPACING)
    ratios = to_reference / (reference_spacing * np.sqrt(relative_spacing))
    is_close = relative_distances <= MAX_SPACING
    is_close[:, 0] = True
    return np.average(ratios[peers], weights=is_close, axis=1)


def _similar_groups(points: Array, count: int) -> Array:
    """Return each point's group, among up to `count` groups of points that lie close together."""
    centres = bisected(evenly_spaced(points, MAX_CELLS_FOR_CENTRES), count)
    return squared_distances(points, centres).argmin(axis=1)


def _whitening_within_labels(points: Array, codes: Array) -> Array:
    """Return a map that shrinks the directions along which the cells of one label differ."""
    residuals = points - pd.DataFrame(points).groupby(codes).transform("mean").to_numpy()
    variances, axes = np.linalg.eigh(residuals.T @ residuals / len(points))
    floor = SHRINKAGE * variances.mean() + 1e-12 * points.var()
    return axes / np.sqrt(variances + floor)
