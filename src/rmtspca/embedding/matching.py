"""How far a batch lies from other cells, judged by cells that resemble each other.

A batch is never compared with the mean of a cluster here. That mean may lie between two types, and
a sample sorted for one of them would then seem to be shifted.
"""

import numpy as np

from rmtspca.embedding.batches import evenly_spaced
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, squared_distances

NEIGHBOURS = 10  # that are averaged, to take the noise out of a cell's place
SHIFT_ROUNDS = 4  # of matching and shifting, after which the matches hardly change
MAX_MATCHED = 500  # cells of a batch that vote on its shift
MAX_PARTS = 16  # of a batch, each with a gap of its own
LEAST_OF_A_PART = 15  # cells, on average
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


def local_gaps(batch: Array, pool: Array, metric: Array) -> tuple[Array, Array]:
    """Split a batch into parts, and return their centres and how far each lies from the pool.

    Cells are matched after a product with `metric`, and the centres lie in that space. The gap is
    measured on the way back: from a cell's matches in the pool to their own matches in the batch.
    A type that the pool lacks is nobody's match, so its distance from the pool is no gap.
    """
    batch_points = batch @ metric
    pool_points = pool @ metric
    gaps_at_pool = batch[_nearest(pool_points, batch_points)].mean(axis=1) - pool
    gaps = gaps_at_pool[_nearest(batch_points, pool_points)].mean(axis=1)

    n_parts = np.clip(len(batch) // LEAST_OF_A_PART, 1, MAX_PARTS)
    centres = bisected(batch_points, n_parts)
    parts = squared_distances(batch_points, centres).argmin(axis=1)
    filled = np.unique(parts)
    return centres[filled], np.array([gaps[parts == part].mean(axis=0) for part in filled])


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
