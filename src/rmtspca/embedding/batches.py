"""Taking batches out of the cells' scores. docs/method.md gives the reason for each step."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from rmtspca.common.progress import stage
from rmtspca.decomposition.scores import towards_sphere
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.linalg.soft_clusters import bisected, memberships, squared_distances

# Clusters, and the softness of each round with them. Coarse, soft clusters bring the batches together. Fine, hard
# ones then give a type that one batch lacks a cluster of its own, where there is nothing to move it towards.
SCHEDULE = ((16, (1, 0.5, 0.3)), (32, (0.5, 0.3, 0.2)), (64, (0.3, 0.2, 0.15)))
LEAST_PER_CLUSTER = 10  # cells, on average
PRIOR_CELLS = 2  # that say a batch has no offset of its own in a cluster
DAMPING_TO_MATCH, DAMPING_OF_RESULT = 4, 3
BLUR = 3  # how much softer the clusters are when spreads are aligned
MOST_FITTED, LEAST_OF_A_BATCH = 20_000, 200  # cells


@dataclass(frozen=True)
class Correction:
    """For B batches, K clusters and k components."""

    shifts: Array  # B × k: each batch's offset in all clusters
    offsets: Array  # B × K × k: and in each
    metric: (
        Array  # k × k, which damps the directions of those offsets when cells are put into clusters
    )
    radius: float  # of the sphere in which that is done
    centres: Array  # K × k, on that sphere
    reach: float  # the squared distance over which a membership falls by a factor of e
    means: Array  # K × k, of the corrected scores
    alignments: Array  # B × k × k, which give every batch the same spread around those means
    damping: Array  # k × k, applied last

    @classmethod
    def fit(cls, scores: Array, batches: Array, usable: Array, onto_first: bool = False) -> Self:
        """`usable` are places of cells, with some in every batch. With `onto_first`, batch 0 stays where it is."""
        stage("correcting batches")
        fitted = usable[balanced_sample(batches[usable], MOST_FITTED, LEAST_OF_A_BATCH)]
        scores, members = scores[fitted].astype(np.float64), _members(batches[fitted])
        within = np.sum(
            [len(cells) * _covariance(scores[cells]) for cells in members], axis=0
        ) / len(scores)
        shifts, metric = np.zeros((len(members), scores.shape[1])), np.eye(scores.shape[1])
        for n_clusters, softnesses in SCHEDULE:
            # Only the shifts and the metric carry over, since a coarse cluster may have joined two types.
            corrected, shares = scores - shifts[batches[fitted]], np.zeros(0)
            for softness in softnesses:
                radius = typical_length(points := corrected @ metric)
                points = towards_sphere(points, radius)
                most = min(n_clusters, max(len(points) // LEAST_PER_CLUSTER, 1))
                centres = bisected(points, most) if not shares.size else _means(shares, points)
                distances = squared_distances(points, centres)
                shares = memberships(
                    distances, reach := softness * distances.min(axis=1).mean() + 1e-12
                )
                shifts, offsets, sizes = _offsets(scores, members, shares, onto_first)
                moves = np.empty_like(scores)
                for cells, own in zip(members, offsets, strict=True):
                    moves[cells] = shares[cells] @ own
                corrected, between = scores - moves, 2 * _covariance(moves)
                metric = _damping(between, within, DAMPING_TO_MATCH)
        radius = typical_length(points := corrected @ metric)
        centres = _means(shares, towards_sphere(points, radius))
        means = _means(
            shares := memberships(squared_distances(points, centres), BLUR * reach), corrected
        )
        alignments = _alignments(corrected - shares @ means, members, shares, sizes, onto_first)
        damping = _damping(between, within, 0 if onto_first else DAMPING_OF_RESULT)
        return cls(
            shifts,
            offsets.astype(np.float32),
            metric,
            radius,
            centres,
            reach,
            means,
            alignments,
            damping,
        )

    def apply(self, scores: Array, batches: Array, first: int = 0) -> Array:
        """In place, from the batch `first` on. A cell's result depends on its own scores and batch alone."""
        for batch, cells in enumerate(_members(batches)[first:], first):
            for part in blocks(cells.size, 16 * scores.shape[1]):
                given = scores[cells[part]]
                moved = given - self.shifts[batch]
                for _ in range(4):  # a cell's clusters decide its move, and the move its clusters
                    points = towards_sphere(moved @ self.metric, self.radius)
                    distances = squared_distances(points, self.centres)
                    moved = given - memberships(distances, self.reach) @ self.offsets[batch]
                local = memberships(distances, BLUR * self.reach) @ self.means
                scores[cells[part]] = (
                    local + (moved - local) @ self.alignments[batch]
                ) @ self.damping
        return scores


def typical_length(scores: Array) -> float:
    return float(np.sqrt(np.median(np.einsum("ij,ij->i", scores, scores))))


def balanced_sample(batches: Array, most: int, least_of_a_batch: int) -> Array:
    """The places of about `most` cells, evenly spaced within each batch. A small batch gets more than its share."""
    share = min(most / batches.size, 1)
    counts = [
        (cells, min(max(round(share * cells.size), least_of_a_batch), cells.size))
        for cells in _members(batches)
    ]
    return np.sort(
        np.concatenate(
            [cells[np.arange(count) * cells.size // max(count, 1)] for cells, count in counts]
        )
    )


def _members(batches: Array) -> list[Array]:
    return np.split(np.argsort(batches, kind="stable"), np.cumsum(np.bincount(batches))[:-1])


def _means(shares: Array, points: Array) -> Array:
    return shares.T @ points / shares.sum(axis=0)[:, None]


def _covariance(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    return centred.T @ centred / len(points)


def _offsets(
    scores: Array, members: list[Array], shares: Array, onto_first: bool
) -> tuple[Array, Array, Array]:
    """Each batch's shift, its offset in each cluster, and its cells there.

    A cluster counts by the cells on the smaller side of the comparison, so the batches' make-up moves nothing.
    """
    sizes = np.array([shares[cells].sum(axis=0) for cells in members])[:, :, None] + 1e-9
    means = np.array([shares[cells].T @ scores[cells] for cells in members]) / sizes
    own_share = sizes / sizes.sum(axis=0)
    trust = (compared := sizes * (1 - own_share)) / (compared + PRIOR_CELLS)
    votes = trust / (1 - own_share + 1e-9) / (trust.sum(axis=1, keepdims=True) + 1e-9)
    shifts, weights = np.zeros_like(means[:, :1]), sizes.sum(axis=1, keepdims=True) / len(scores)
    for _ in range(20):
        gaps = means - shifts - np.sum(own_share * (means - shifts), axis=0)
        shifts += 0.5 * np.sum(
            votes * gaps, axis=1, keepdims=True
        )  # a half, since the other side moves too
        shifts -= np.sum(weights * shifts, axis=0)
    offsets = shifts + trust * (means - shifts - np.sum(own_share * (means - shifts), axis=0))
    if onto_first:
        shifts, offsets = shifts - shifts[0], offsets - offsets[0]
    return shifts[:, 0], offsets, sizes[:, :, 0]


def _damping(between: Array, within: Array, strength: float) -> Array:
    """A Wiener filter: a direction shrinks where batches differ along it more than the cells of one batch do."""
    ratios, axes = linalg.eigh(
        between, within + 1e-6 * np.trace(within + between) * np.eye(len(within))
    )
    return axes / (1 + strength * np.maximum(ratios, 0)) @ np.linalg.inv(axes)


def _alignments(
    residuals: Array, members: list[Array], shares: Array, sizes: Array, onto_first: bool
) -> Array:
    """For each batch, the map that moves its cells least while it gives them the common covariance."""
    parts, k = sizes.sum(axis=1, keepdims=True) / sizes.sum(), residuals.shape[1]
    shared = np.minimum((sizes.sum(axis=0) - sizes) / sizes * parts / (1 - parts), 1)
    weights = [shares[cells] @ own + 1e-9 for cells, own in zip(members, shared, strict=True)]
    scatters = [
        residuals[cells].T * own @ residuals[cells]
        for cells, own in zip(members, weights, strict=True)
    ]
    pooled = sum(scatters) / sum(own.sum() for own in weights)
    pooled += (1e-6 * np.trace(pooled) + 1e-12) * np.eye(k)
    spreads = np.array(
        [(part + k * pooled) / (own.sum() + k) for part, own in zip(scatters, weights, strict=True)]
    )
    # The harmonic mean drops the variation that only one batch has.
    common = (
        spreads[0]
        if onto_first
        else np.linalg.inv(np.sum(parts[:, :, None] * np.linalg.inv(spreads), axis=0))
    )
    roots = _root(spreads)
    return (np.linalg.inv(roots) @ _root(roots @ common @ roots) @ np.linalg.inv(roots)).astype(
        np.float32
    )


def _root(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
