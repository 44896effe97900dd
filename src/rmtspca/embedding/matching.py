"""How far a batch lies from a pool of other cells.

The mean of a coarse cluster may lie between two types, and a sample sorted for one of them would
then seem to be shifted. So a batch is first compared through cells that resemble each other. Coarse
clusters are used only for a batch that varies as the pool does, and so holds much the same types.

The *pool* holds the batches that have already been laid onto each other. Both it and the batch are
scores, as cells × components. The *shape* of either is its covariance, whatever its size.
"""

import numpy as np

from rmtspca.decomposition.scores import towards_sphere, typical_length
from rmtspca.embedding.batches import evenly_spaced
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, memberships, squared_distances

NEIGHBOURS = 10  # that are averaged, to take the noise out of a cell's place
ONE_NEIGHBOUR_IN = 10  # of few candidates, only one in this many is a neighbour
SHIFT_ROUNDS = 4  # of matching and shifting, after which the matches hardly change
MAX_MATCHED = 500  # cells of a batch that vote on its shift
COARSE_CLUSTERS = 16
# A cell's share in a cluster, or its vote for a cell, falls by a factor of e over a *softness*
# times the mean squared distance to the nearest one.
COARSE_SOFTNESS = 1
VOTE_SOFTNESS = 0.1
VOTE_CLUSTER_SOFTNESS = 0.15  # of the coarse clusters, while votes are averaged over them
LEAST_PER_CLUSTER = 10  # cells, on average
PRIOR_CELLS = 2  # the belief that a coarse cluster has no gap weighs as much as this many cells
# The similarity of shapes at which coarse clusters begin to count, and at which they count fully.
# On labelled studies it was mostly below 0.4 for a sorted sample, and above 0.65 for a whole one.
SIMILARITY_RANGE = (0.45, 0.75)
# The doubt at which half of a shift is applied. On labelled studies, batches of the same types had
# doubts below 0.4, and samples of different types from 0.8 to over 30.
HALF_TRUSTED_DOUBT = 1.5
TRUST_STEEPNESS = 4  # the power by which trust falls beyond that doubt; it is empirical
LEAST_FOR_A_SHAPE = 4  # cells, below which a batch has no covariance to speak of
# These keep divisions finite where all cells are equal, or the shapes have nothing in common.
LEAST_REACH = 1e-12
LEAST_SPREAD = 1e-12
LEAST_SQUARED_NORMS = 1e-30


def matched_shift(batch: Array, pool: Array) -> Array:
    """Return the shift that, taken off the batch, lays it onto the pool. Both hold scores.

    It is the median, over cells, of the gap between a cell's neighbours in its own batch and its
    neighbours in the pool. Each round finds the latter again, from where the last shift put the
    cell.
    """
    cells = evenly_spaced(batch, MAX_MATCHED)
    own_places = batch[_nearest(cells, batch)].mean(axis=1)
    shift = np.zeros(batch.shape[1])
    for _ in range(SHIFT_ROUNDS):
        pool_places = pool[_nearest(cells - shift, pool)].mean(axis=1)
        shift = np.median(own_places - pool_places, axis=0)
    return shift


def trust_in(shift: Array, batch: Array, pool: Array) -> float:
    """Return how far the shift is to be taken for a batch effect, from 0 to 1.

    Any two clouds of cells can be laid onto each other, also those of two different types. A batch
    effect leaves the shape of the cloud alone. So a shift is doubted if it is long and the shapes
    differ: with the covariances A and B and their similarity s,

        doubt = |shift|² / √(tr A · tr B) · (1 − s) / s.

    That is a rule of thumb, and so is the trust, 1 / (1 + (doubt / HALF_TRUSTED_DOUBT)⁴). Where the
    cells are too few to have a shape, the shift is trusted.
    """
    if min(len(batch), len(pool)) < LEAST_FOR_A_SHAPE:
        return 1.0
    spread = np.sqrt(batch.var(axis=0).sum() * pool.var(axis=0).sum())
    similarity = _similarity_of_shapes(batch, pool)
    doubt = shift @ shift * (1 - similarity) / max(spread * similarity, LEAST_SPREAD)
    return float(1 / (1 + (doubt / HALF_TRUSTED_DOUBT) ** TRUST_STEEPNESS))


def coarse_gaps(cells: Array, batch: Array, pool: Array, metric: Array) -> Array:
    """Return, for each of the cells, the gap between the batch and the pool in its coarse clusters.

    `batch` is a sample of the cells, and all are clustered after a product with `metric`. With n
    cells of the batch in a cluster and m of the pool, the gap counts h / (h + PRIOR_CELLS), where
    h = nm / (n + m), since it is as precise as one mean of h cells. It is zero for a batch whose
    shape is unlike the pool's.

    The clusters are soft, and each cell counts in them by `_has_counterparts`. Otherwise a type
    that one side lacks would be laid onto its nearest relative there.
    """
    if min(len(batch), len(pool)) < LEAST_FOR_A_SHAPE:
        return np.zeros_like(cells)
    similarity = _similarity_of_shapes(batch @ metric, pool @ metric)
    weight = np.interp(similarity, SIMILARITY_RANGE, (0, 1))
    if weight == 0:
        return np.zeros_like(cells)

    points = np.vstack([batch, pool]) @ metric
    radius = typical_length(points)
    towards_sphere(points, radius)
    centres = centres_of(points, COARSE_CLUSTERS)
    distances = squared_distances(points, centres)
    reach = reach_of(distances, COARSE_SOFTNESS)
    batch_shares, pool_shares = np.vsplit(memberships(distances, reach), [len(batch)])

    batch_points, pool_points = np.vsplit(points.astype(np.float32), [len(batch)])
    batch_shares *= _has_counterparts(batch_points, pool_points, centres)[:, None]
    pool_shares *= _has_counterparts(pool_points, batch_points, centres)[:, None]

    gaps = cluster_means(batch_shares, batch) - cluster_means(pool_shares, pool)
    cells_compared = 1 / (1 / batch_shares.sum(axis=0) + 1 / pool_shares.sum(axis=0))  # h
    gaps *= weight * (cells_compared / (cells_compared + PRIOR_CELLS))[:, None]
    cell_points = towards_sphere(cells @ metric, radius)
    return memberships(squared_distances(cell_points, centres), reach) @ gaps


def _has_counterparts(points: Array, voters: Array, centres: Array) -> Array:
    """Return how far each point's type is present among the voters, from nearly 0 to 1.

    Each voter spreads one vote over its nearest points. A type that the voters lack gets almost
    none, since its relatives are nearer to them. A shifted type gets its due, though mostly at its
    near side, and so the votes are averaged over the clusters around `centres`. Finer clusters keep
    lacking types further apart, but leave a strongly shifted type unmixed.
    """
    from_voters = squared_distances(voters, points)
    votes = memberships(from_voters, reach_of(from_voters, VOTE_SOFTNESS)).sum(axis=0)
    to_centres = squared_distances(points, centres)
    shares = memberships(to_centres, reach_of(to_centres, VOTE_CLUSTER_SOFTNESS))
    votes_of_type = shares @ (votes @ shares / shares.sum(axis=0))
    return np.minimum(votes_of_type / votes.mean(), 1)


def centres_of(points: Array, most_clusters: int) -> Array:
    """Return the centres of that many clusters, or of fewer if the points are few."""
    return bisected(points, np.clip(len(points) // LEAST_PER_CLUSTER, 1, most_clusters))


def reach_of(distances: Array, softness: float) -> float:
    """Return `softness` times the mean of each row's least distance."""
    return softness * distances.min(axis=1).mean() + LEAST_REACH


def cluster_means(shares: Array, points: Array) -> Array:
    """Return each cluster's mean of the points, weighted by their `shares` (points × clusters)."""
    return shares.T @ points / shares.sum(axis=0)[:, None]


def covariance(points: Array) -> Array:
    """Return the covariance of n rows, with the divisor n, so that one row gives zeros."""
    centred = points - points.mean(axis=0)
    return centred.T @ centred / len(points)


def _similarity_of_shapes(batch: Array, pool: Array) -> float:
    """Return the cosine between the two covariances, as vectors.

    For n centred cells x, the squared length of the covariance is Σ (xᵢ·xⱼ)² / n² over all i and j.
    Sampling noise adds to it in a small batch. The mean over i ≠ j alone removes most of that bias.
    """
    n_cells = len(batch)
    of_batch = covariance(batch)
    of_pool = covariance(pool)
    squared_lengths = np.sum((batch - batch.mean(axis=0)) ** 2, axis=1)
    cross_products = n_cells**2 * np.sum(of_batch**2) - np.sum(squared_lengths**2)
    batch_norm_squared = cross_products / (n_cells * (n_cells - 1))
    norms = np.sqrt(max(batch_norm_squared * np.sum(of_pool**2), LEAST_SQUARED_NORMS))
    return float(min(np.sum(of_batch * of_pool) / norms, 1))


def _nearest(points: Array, candidates: Array) -> Array:
    """Return the positions of each point's nearest candidates: ten, or a tenth if that is fewer."""
    count = np.clip(len(candidates) // ONE_NEIGHBOUR_IN, 1, NEIGHBOURS)
    distances = squared_distances(points, candidates)
    return np.argpartition(distances, count - 1, axis=1)[:, :count]
