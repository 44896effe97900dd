"""How unlike a reference each new cell is. About 1 is like it, and `UNLIKE` or more is not.

The *reference* holds the labelled cells, and the *query* the new ones. A *spacing* is a cell's mean
distance from its neighbours. The measure is a rule of thumb, and its constants are empirical.
"""

import numpy as np
import pandas as pd
from sklearn.neighbors import NearestNeighbors

from rmtspca.common.progress import stage
from rmtspca.embedding.batches import evenly_spaced, members_of
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, squared_distances

UNLIKE = 2.0  # twice as far from the reference as cells of one kind are from each other
NEIGHBOURS = 15
# This multiple of the mean variance within labels is added to each, so whitening is only partial.
SHRINKAGE = 0.5
# A cell's peers are sought among about this many similar cells, so that the time is linear.
PEERS_SEARCHED = 2000
MAX_CELLS_FOR_CENTRES = 10_000  # from which those groups of similar cells are found
# The range of the query's spacing, relative to the reference's. Cells that lie closer together are
# copies of each other. Those further apart are of different kinds, as around a very rare type.
MIN_SPACING = 0.5
MAX_SPACING = 1.5
# These keep divisions finite where the reference's cells are copies of each other.
LEAST_REFERENCE_SPACING = 1e-9
LEAST_VARIANCE_SHARE = 1e-12


def novelty_of(known: Array, codes: Array, points: Array, shared_residuals: Array) -> Array:
    """Return the novelty of each point, against the `known` points with the labels `codes`.

    It is d / √(r · q), averaged over the cell and its peers, which are its neighbours in the query.
    Here d is the cell's mean distance from its neighbours in the reference, r that of those
    neighbours from theirs, and q that of the cell from its peers. Dividing by q keeps cells that
    are merely noisy from seeming new.

    `known` and `points` are embeddings, as cells × components. A new type may differ only in what
    those leave out. So the result is divided by 1 − `shared_residuals`, which is what
    `shared_residual_shares` gives for each point.
    """
    stage("judging how new the cells are")
    whitening = _whitening_within_labels(known, codes)
    points = points @ whitening
    index = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(known) - 1), algorithm="brute")
    index.fit(known @ whitening)
    among_known, _ = index.kneighbors()  # with no argument, of each known point from its others
    spacing_of_known = among_known.mean(axis=1)
    distances, nearest = index.kneighbors(points)
    to_reference = distances.mean(axis=1)
    reference_spacing = spacing_of_known[nearest].mean(axis=1) + LEAST_REFERENCE_SPACING

    novelty = np.empty(len(points))
    groups = _similar_groups(points, len(points) // PEERS_SEARCHED)
    for cells in members_of(groups):
        if cells.size:
            novelty[cells] = _among_peers(
                points[cells], to_reference[cells], reference_spacing[cells]
            )
    return novelty / (1 - shared_residuals)


def _among_peers(points: Array, to_reference: Array, reference_spacing: Array) -> Array:
    """Return d / √(r · q) for each of the points, averaged over it and its close peers.

    `to_reference` is d, and `reference_spacing` is r.
    """
    if len(points) == 1:  # with no peers, q is taken to be r
        return to_reference / reference_spacing
    search = NearestNeighbors(n_neighbors=min(NEIGHBOURS + 1, len(points)), algorithm="brute")
    to_peers, peers = search.fit(points).kneighbors(points)  # the first is the cell itself
    relative_distances = to_peers / reference_spacing[:, None]
    relative_spacing = np.clip(relative_distances[:, 1:].mean(axis=1), MIN_SPACING, MAX_SPACING)
    ratios = to_reference / (reference_spacing * np.sqrt(relative_spacing))  # r·√(q/r) = √(r·q)
    is_close = relative_distances <= MAX_SPACING
    is_close[:, 0] = True  # the cell itself always counts
    return np.average(ratios[peers], weights=is_close, axis=1)


def _similar_groups(points: Array, count: int) -> Array:
    """Return each point's group, among up to `count` groups (or one) of nearby points."""
    centres = bisected(evenly_spaced(points, MAX_CELLS_FOR_CENTRES), count)
    return squared_distances(points, centres).argmin(axis=1)


def _whitening_within_labels(points: Array, codes: Array) -> Array:
    """Return a map that shrinks the directions along which the cells of one label differ."""
    means_of_own_label = pd.DataFrame(points).groupby(codes).transform("mean").to_numpy()
    residuals = points - means_of_own_label
    variances, axes = np.linalg.eigh(residuals.T @ residuals / len(points))
    floor = SHRINKAGE * variances.mean() + LEAST_VARIANCE_SHARE * points.var()
    return axes / np.sqrt(variances + floor)
