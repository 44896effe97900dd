"""How far a batch lies from a pool of other cells.

The mean of a coarse cluster may lie between two types, and a sample sorted for one of them would
then seem to be shifted. So a batch is first compared through cells that resemble each other. Coarse
clusters are used only for a batch that varies as the pool does, and so holds much the same types.
"""

import numpy as np

from rmtspca.decomposition.scores import towards_sphere, typical_length
from rmtspca.embedding.batches import evenly_spaced
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, memberships, squared_distances

NEIGHBOURS = 10  # that are averaged, to take the noise out of a cell's place
SHIFT_ROUNDS = 4  # of matching and shifting, after which the matches hardly change
MAX_MATCHED = 500  # cells of a batch that vote on its shift
COARSE_CLUSTERS = 16
LEAST_PER_CLUSTER = 10  # cells, on average
PRIOR_CELLS = 2  # that say there is no gap in a coarse cluster
# The similarity of shapes at which coarse clusters begin to count, and at which they count fully.
# On labelled studies it was mostly below 0.4 for a sorted sample, and above 0.65 for a whole one.
SIMILARITY_RANGE = (0.45, 0.75)
# The doubt at which half of a shift is applied. On labelled studies, batches of the same types had
# doubts below 0.4, and samples of different types from 0.8 to over 30.
HALF_TRUSTED_DOUBT = 1.5
LEAST_FOR_A_SHAPE = 4  # cells, below which a batch has no covariance to speak of


def matched_shift(batch: Array, pool: Array) -> Array:
    """Return the shift that, taken off the batch, lays it onto the pool. Both hold scores.

    It is the median, over cells, of the gap between a cell's neighbours in its own batch and its
    neighbours in the pool.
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
    """
    if min(len(batch), len(pool)) < LEAST_FOR_A_SHAPE:
        return 1.0
    spread = np.sqrt(batch.var(axis=0).sum() * pool.var(axis=0).sum())
    similarity = _similarity_of_shapes(batch, pool)
    doubt = shift @ shift * (1 - similarity) / max(spread * similarity, 1e-12)
    return float(1 / (1 + (doubt / HALF_TRUSTED_DOUBT) ** 4))


def coarse_gaps(cells: Array, batch: Array, pool: Array, metric: Array, softness: float) -> Array:
    """Return, for each of the cells, the gap between the batch and the pool in its coarse clusters.

    `batch` is a sample of the cells, and all are clustered after a product with `metric`. With n
    cells of the batch in a cluster and m of the pool, the gap counts h / (h + PRIOR_CELLS), where
    h = nm / (n + m). It is zero for a batch whose shape is unlike the pool's.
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
    centres = bisected(points, np.clip(len(points) // LEAST_PER_CLUSTER, 1, COARSE_CLUSTERS))
    distances = squared_distances(points, centres)
    reach = softness * distances.min(axis=1).mean() + 1e-12
    batch_shares, pool_shares = np.vsplit(memberships(distances, reach), [len(batch)])

    gaps = cluster_means(batch_shares, batch) - cluster_means(pool_shares, pool)
    cells_compared = 1 / (1 / batch_shares.sum(axis=0) + 1 / pool_shares.sum(axis=0))
    gaps *= weight * (cells_compared / (cells_compared + PRIOR_CELLS))[:, None]
    cell_points = towards_sphere(cells @ metric, radius)
    return memberships(squared_distances(cell_points, centres), reach) @ gaps


def cluster_means(shares: Array, points: Array) -> Array:
    """Return each cluster's mean of the points, weighted by their shares in it."""
    return shares.T @ points / shares.sum(axis=0)[:, None]


def covariance(points: Array) -> Array:
    """Return the covariance of the rows, divided by their number. One row gives zeros."""
    centred = points - points.mean(axis=0)
    return centred.T @ centred / len(points)


def _similarity_of_shapes(batch: Array, pool: Array) -> float:
    """Return the cosine between the two covariances, as vectors.

    Sampling noise adds to the length of a small batch's covariance. Leaving out each cell's
    product with itself removes that bias.
    """
    n_cells = len(batch)
    of_batch = covariance(batch)
    of_pool = covariance(pool)
    squared_lengths = np.sum((batch - batch.mean(axis=0)) ** 2, axis=1)
    cross_products = n_cells**2 * np.sum(of_batch**2) - np.sum(squared_lengths**2)
    batch_norm_squared = cross_products / (n_cells * (n_cells - 1))
    norms = np.sqrt(max(batch_norm_squared * np.sum(of_pool**2), 1e-30))
    return float(min(np.sum(of_batch * of_pool) / norms, 1))


def _nearest(points: Array, candidates: Array) -> Array:
    """Return the positions of each point's nearest candidates: ten, or a tenth if that is fewer."""
    count = np.clip(len(candidates) // 10, 1, NEIGHBOURS)
    distances = squared_distances(points, candidates)
    return np.argpartition(distances, count - 1, axis=1)[:, :count]
