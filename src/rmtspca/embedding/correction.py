"""Taking batches out of the cells' scores, by the steps of "Batches" in docs/method.md.

The batches are taken in turn, and each is compared with the *pool* of those before it. A cell's
*move* is what is taken off its scores. Clusters are soft: a cell has a *share* in each, and its
shares add up to 1. They fall off over the *reach*, which is a *softness* times the mean squared
distance to the nearest centre. Cells are clustered on the soft sphere of `towards_sphere`. The
numbers of clusters and rounds, the softnesses and the strengths below are empirical.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.decomposition.scores import towards_sphere, typical_length
from rmtspca.embedding.batches import balanced_sample, evenly_spaced, members_of
from rmtspca.embedding.matching import (
    centres_of,
    cluster_means,
    coarse_gaps,
    covariance,
    matched_shift,
    reach_of,
    trust_in,
)
from rmtspca.embedding.spreads import alignments_of, damping_of
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.linalg.soft_clusters import memberships, squared_distances

# These bound the time, whatever the size of the study.
MAX_FITTED = 20_000  # cells
LEAST_FITTED_OF_A_BATCH = 200
MAX_OF_A_BATCH_MATCHED = 1000
MAX_OF_THE_POOL_MATCHED = 4000

COARSE_ROUNDS = 4  # of step 2
# Fine clusters give a type that only one batch has a cluster of its own, where there is
# nothing to move it towards.
FINE_CLUSTERS = 64
FINE_SOFTNESSES = (0.3, 0.2, 0.15)  # in each round of step 3
# The belief that a batch has no offset of its own in a cluster weighs as much as this many cells.
# With more, a study of many small batches would hardly be corrected.
PRIOR_CELLS = 0.25
DAMPING_TO_MATCH = 8  # the strength of `damping_of` while cells are compared
DAMPING_OF_RESULT = 6  # and in the embedding
BLUR = 3  # how much softer the clusters are when spreads are aligned
MOVE_ROUNDS = 4  # between a cell's clusters and its move, each of which decides the other
WORKING_ARRAYS = 16  # about as many as `apply` holds at once, each the size of its block of scores
LEAST_SIZE = 1e-9  # added to a batch's size in a cluster, so that it can be divided by


@dataclass(frozen=True)
class Correction:
    """What takes the batches out of any cell's scores, for B batches, K clusters and k components.

    Attributes
    ----------
    shifts
        B × k: each batch's offset as a whole.
    offsets
        B × K × k: its offset in each cluster.
    metric
        k × k: damps the directions of the offsets before cells are put into clusters.
    radius
        Of the soft sphere on which that is done.
    centres
        K × k: the clusters, on that sphere.
    reach
        The squared distance over which a cell's share in a cluster falls by a factor of e.
    means
        K × k: the clusters' means of the corrected scores.
    alignments
        B × k × k: give every batch the same spread around those means.
    damping
        k × k: applied last, to all cells.
    """

    shifts: Array
    offsets: Array
    metric: Array
    radius: float
    centres: Array
    reach: float
    means: Array
    alignments: Array
    damping: Array

    @classmethod
    def fit(
        cls, scores: Array, codes: Array, usable: Array, first_is_fixed: bool = False
    ) -> tuple[Self, Array]:
        """Learn the correction, and return it with the trust in each batch's shift, from 0 to 1.

        The trust is the share of the shift that was applied. `scores` is cells × components, and
        `codes` are the cells' batches, counted from 0. `usable` are the positions of the cells
        to learn from, with some in every batch. If `first_is_fixed`, the others are moved onto
        batch 0. Otherwise all meet in the middle.
        """
        stage("correcting batches")
        sample = usable[balanced_sample(codes[usable], MAX_FITTED, LEAST_FITTED_OF_A_BATCH)]
        cells = _MovingCells(scores[sample], codes[sample], first_is_fixed)
        trusts = shift_whole_batches(cells)
        move_coarse_clusters(cells, trusts)
        shifts = cells.mean_moves()
        clusters, offsets = correct_within_fine_clusters(cells, shifts)
        means, alignments = align_spreads(cells, clusters)
        correction = cls(
            shifts=shifts,
            offsets=offsets.astype(np.float32),
            metric=clusters.metric,
            radius=clusters.radius,
            centres=clusters.centres,
            reach=clusters.reach,
            means=means,
            alignments=alignments.astype(np.float32),
            # A strength of 0 gives the identity, which leaves a fixed batch where it is.
            damping=cells.damping(0 if first_is_fixed else DAMPING_OF_RESULT),
        )
        return correction, trusts

    def apply(self, scores: Array, batch: int) -> Array:
        """Return the corrected scores of cells of one batch. Each depends on its own alone."""
        corrected = np.empty_like(scores)
        for block in blocks(len(scores), WORKING_ARRAYS * scores.shape[1]):
            moved = scores[block] - self.shifts[batch]
            for _ in range(MOVE_ROUNDS):
                points = towards_sphere(moved @ self.metric, self.radius)
                distances = squared_distances(points, self.centres)
                moved = scores[block] - memberships(distances, self.reach) @ self.offsets[batch]
            # Each cell keeps its clusters' mean, and only its deviation from that is aligned.
            local_means = memberships(distances, BLUR * self.reach) @ self.means
            aligned = local_means + (moved - local_means) @ self.alignments[batch]
            corrected[block] = aligned @ self.damping
        return corrected


class _MovingCells:
    """The sample of cells that a correction is learnt from, and how far each has been moved.

    `members` has the positions of each batch's cells, `within` is the mean covariance within a
    batch, and `order` has the batches' codes in the order of their turns.
    """

    def __init__(self, scores: Array, codes: Array, first_is_fixed: bool) -> None:
        self.scores = scores.astype(np.float64)
        self.members = members_of(codes)
        self.first_is_fixed = first_is_fixed
        self.moves = np.zeros_like(self.scores)  # what is taken off the scores

        sizes = np.array([rows.size for rows in self.members])
        covariances = np.array([covariance(self.scores[rows]) for rows in self.members])
        self.within = np.average(covariances, axis=0, weights=sizes)
        # A large batch of many types has a match for any cell, so the others are laid onto it.
        # The breadth is a rule of thumb for that: the log size times the total variance.
        breadths = np.log(sizes) * np.trace(covariances, axis1=1, axis2=2)
        if first_is_fixed:
            breadths[0] = np.inf
        self.order = np.argsort(-breadths, kind="stable")

    def corrected(self, rows: Array | slice = slice(None)) -> Array:
        """Return the scores less the moves, of the cells at these positions or else of all."""
        return self.scores[rows] - self.moves[rows]

    def batch_and_pool(self, turn: int) -> tuple[Array, Array]:
        """Return samples of the batch with this place in `order`, and of all batches before it."""
        batch = self.members[self.order[turn]]
        pool = np.concatenate([self.members[earlier] for earlier in self.order[:turn]])
        return (
            self.corrected(evenly_spaced(batch, MAX_OF_A_BATCH_MATCHED)),
            self.corrected(evenly_spaced(pool, MAX_OF_THE_POOL_MATCHED)),
        )

    def mean_moves(self) -> Array:
        """Return each batch's mean move, as batches × components."""
        return np.array([self.moves[rows].mean(axis=0) for rows in self.members])

    def damping(self, strength: float) -> Array:
        """Return the map that shrinks the directions of the moves so far."""
        return damping_of(covariance(self.moves), self.within, strength)


@dataclass(frozen=True)
class _Clusters:
    """Soft clusters of the corrected cells. `Correction` describes the fields."""

    metric: Array
    radius: float
    centres: Array
    reach: float
    distances: Array  # squared, as cells × clusters

    @classmethod
    def of(cls, cells: _MovingCells, softness: float, earlier_shares: Array | None) -> Self:
        """Cluster the cells where they now are, starting from their earlier shares if given."""
        metric = cells.damping(DAMPING_TO_MATCH)
        points = cells.corrected() @ metric
        radius = typical_length(points)
        towards_sphere(points, radius)
        if earlier_shares is None:
            centres = centres_of(points, FINE_CLUSTERS)
        else:
            centres = cluster_means(earlier_shares, points)
        distances = squared_distances(points, centres)
        reach = reach_of(distances, softness)
        return cls(metric=metric, radius=radius, centres=centres, reach=reach, distances=distances)


def shift_whole_batches(cells: _MovingCells) -> Array:
    """Step 1: lay each batch onto those before it, and return the trust in each shift."""
    trusts = np.ones(len(cells.members))
    for turn, code in enumerate(cells.order[1:], start=1):
        batch, pool = cells.batch_and_pool(turn)
        shift = matched_shift(batch, pool)
        trusts[code] = trust_in(shift, batch, pool)
        cells.moves[cells.members[code]] = trusts[code] * shift
    if not cells.first_is_fixed:
        cells.moves -= cells.moves.mean(axis=0)  # so that the batches meet in the middle
    return trusts


def move_coarse_clusters(cells: _MovingCells, trusts: Array) -> None:
    """Step 2: close the gaps that are left where a batch changes each type in its own way."""
    for _ in range(COARSE_ROUNDS):
        metric = cells.damping(DAMPING_TO_MATCH)
        for turn, code in enumerate(cells.order[1:], start=1):
            batch, pool = cells.batch_and_pool(turn)
            members = cells.members[code]
            gaps = coarse_gaps(cells.corrected(members), batch, pool, metric)
            cells.moves[members] += trusts[code] * gaps


def correct_within_fine_clusters(cells: _MovingCells, shifts: Array) -> tuple[_Clusters, Array]:
    """Step 3: move the batches together in each fine cluster. Return the clusters and offsets.

    `shifts` are the batches' mean moves after step 2. Each round replaces the moves whole, since
    the offsets include the shifts.
    """
    shares = None
    for softness in FINE_SOFTNESSES:
        clusters = _Clusters.of(cells, softness, shares)
        shares = memberships(clusters.distances, clusters.reach)
        offsets = _offsets_in_clusters(cells, shifts, shares)
        for members, batch_offsets in zip(cells.members, offsets, strict=True):
            cells.moves[members] = shares[members] @ batch_offsets
    return _Clusters.of(cells, FINE_SOFTNESSES[-1], shares), offsets


def align_spreads(cells: _MovingCells, clusters: _Clusters) -> tuple[Array, Array]:
    """Step 4: return the clusters' means, and each batch's map to a common spread around them."""
    corrected = cells.corrected()
    shares = memberships(clusters.distances, BLUR * clusters.reach)
    means = cluster_means(shares, corrected)
    residuals = corrected - shares @ means
    return means, alignments_of(residuals, cells.members, shares, cells.first_is_fixed)


def _offsets_in_clusters(cells: _MovingCells, shifts: Array, shares: Array) -> Array:
    """Return each batch's offset in each cluster, as batches × clusters × components.

    It is the batch's shift, plus t times the gap that the shifts leave between the batch's mean and
    the cluster's. With n cells of the batch there and m of others, t = h / (h + PRIOR_CELLS), where
    h = nm / (n + m). So a cluster of one batch alone moves only with that batch. The gap between
    two means of n and m cells is as precise as one mean of h cells.

    `shifts` is batches × components, and `shares` is cells × clusters.
    """
    # The sizes are batches × clusters, and the sums have a last axis for the components.
    sizes = np.array([shares[members].sum(axis=0) for members in cells.members]) + LEAST_SIZE
    sums = np.array([shares[members].T @ cells.scores[members] for members in cells.members])
    shifted_means = sums / sizes[:, :, None] - shifts[:, None, :]
    share_of_cluster = sizes / sizes.sum(axis=0)
    means_of_all = np.sum(share_of_cluster[:, :, None] * shifted_means, axis=0)
    gaps = shifted_means - means_of_all

    cells_compared = sizes * (1 - share_of_cluster)  # h
    weights = cells_compared / (cells_compared + PRIOR_CELLS)  # t
    offsets = shifts[:, None, :] + weights[:, :, None] * gaps
    return offsets - offsets[0] if cells.first_is_fixed else offsets
