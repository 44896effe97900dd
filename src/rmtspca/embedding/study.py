"""The space that `embed` makes for a study, and how a new batch of cells finds its place in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.decomposition.scores import towards_sphere
from rmtspca.embedding.batches import Correction, balanced_sample, typical_length
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.linalg.neighbours import nearest_neighbours
from rmtspca.linalg.soft_clusters import bisected, squared_distances

LANDMARKS, LEAST_OF_A_BATCH = 4000, 10  # cells
SMALL_BATCH = 20  # cells
MIXING_NEIGHBOURS = 15
TEST_CLUSTERS, LEAST_SHIFT = (
    32,
    2.0,
)  # the shift is squared, and in standard deviations of a cluster


@dataclass(frozen=True)
class Batches:
    names: Array
    codes: Array  # each cell's place in `names`

    @classmethod
    def of(cls, labels: Array) -> Self:
        names, codes = np.unique(np.asarray(labels, dtype=object), return_inverse=True)
        return cls(names, codes)

    @classmethod
    def one(cls, n_cells: int) -> Self:
        return cls(np.array([None], dtype=object), np.zeros(n_cells, dtype=np.intp))

    def require_cells(self) -> None:
        sizes = np.bincount(self.codes)
        if np.median(sizes) < 3:
            raise InputError(
                f"`batch_key` splits {self.codes.size:,} cells into {sizes.size:,} batches, most of them of one or two "
                "cells. Give a column that names each cell's sample."
            )
        if sizes.size > 1 and (small := sizes < SMALL_BATCH).any():
            warn(
                f"{small.sum():,} batch(es) have under {SMALL_BATCH} cells, such as {self.names[sizes.argmin()]!r} "
                f"with {sizes.min()}. Their effect is poorly known, and is only partly taken out."
            )


@dataclass(frozen=True)
class Integration:
    """The fitted batches. Mixing is the share of neighbours from other batches over that by chance, so 1 is full."""

    names: Array
    sizes: Array
    mixing_before: Array
    mixing_after: Array
    correction: Correction

    @property
    def mixing(self) -> tuple[float, float]:
        """Before and after, over all cells."""
        before, after = (
            np.array([self.mixing_before, self.mixing_after]) @ self.sizes / self.sizes.sum()
        )
        return float(before), float(after)


@dataclass(frozen=True)
class Study:
    radius: float
    landmarks: Array  # the corrected scores of some cells, with which a query is compared
    n_cells: int
    integration: Integration | None = None

    @classmethod
    def fit(cls, scores: Array, fitted: Array, batches: Batches | None) -> Self:
        """Turns the scores into the embedding, in place. `fitted` marks the cells that may be learnt from."""
        codes = (batches or Batches.one(len(scores))).codes
        # A batch of nothing but shallow cells still needs its offset.
        usable = np.flatnonzero(fitted | (np.bincount(codes, fitted)[codes] == 0))
        shown = usable[balanced_sample(codes[usable], LANDMARKS, LEAST_OF_A_BATCH)]
        before, integration = scores[shown], None
        if batches and batches.names.size > 1 and scores.shape[1]:
            correction = Correction.fit(scores, codes, usable)
            correction.apply(scores, codes)
            before, after = (_mixing(points, codes[shown]) for points in (before, scores[shown]))
            integration = Integration(batches.names, np.bincount(codes), before, after, correction)
        study = cls(
            typical_length(scores[shown]),
            scores[shown].astype(np.float32),
            len(scores),
            integration,
        )
        towards_sphere(scores, study.radius)
        return study

    def place(self, scores: Array, batches: Batches, correct: bool = True) -> Array:
        """New cells' scores, in place, in the corrected space and not yet on the sphere.

        A batch is left as the fit would have put it, unless it differs from the reference by more than chance.
        """
        known = (
            {name: place for place, name in enumerate(self.integration.names)}
            if self.integration
            else {}
        )
        is_new = np.zeros(batches.names.size, dtype=bool)
        for batch, name in enumerate(batches.names if scores.size else []):
            cells = np.flatnonzero(batches.codes == batch)
            sample = scores[cells[:: -(-cells.size // LANDMARKS)]]
            is_new[batch] = correct and self._differs(self._as_fitted(sample, known.get(name)))
            for part in blocks(cells.size, scores.shape[1]):
                scores[cells[part]] = self._as_fitted(
                    scores[cells[part]], None if is_new[batch] else known.get(name)
                )
        if is_new.any():
            cells = np.flatnonzero(is_new[batches.codes])
            codes = np.cumsum(is_new)[batches.codes] * is_new[batches.codes]
            sample = cells[balanced_sample(codes[cells] - 1, 4 * LANDMARKS, LANDMARKS // 20)]
            both = (
                np.vstack([self.landmarks, scores[sample]]),
                np.pad(codes[sample], (len(self.landmarks), 0)),
            )
            Correction.fit(*both, np.arange(both[1].size), onto_first=True).apply(
                scores, codes, first=1
            )
        return scores

    def _as_fitted(self, scores: Array, batch: int | None) -> Array:
        if self.integration is None:
            return scores
        if batch is None:
            return scores @ self.integration.correction.damping
        return self.integration.correction.apply(scores, np.full(len(scores), batch))

    def _differs(self, scores: Array) -> bool:
        # The fitted cells themselves keep their places, whichever of them are chosen.
        nearest = squared_distances(
            scores.astype(np.float64), self.landmarks.astype(np.float64)
        ).min(axis=1)
        if np.mean(nearest < (1e-3 * self.radius) ** 2) > len(self.landmarks) / self.n_cells / 2:
            return False
        shift, error = self._shift_of(scores)
        return bool(shift > LEAST_SHIFT + 4 * error)

    def _shift_of(self, scores: Array) -> tuple[float, float]:
        """How far cells lie from the landmarks of their own cluster, beyond what sampling explains, and its error."""
        landmarks, k = self.landmarks.astype(np.float64), scores.shape[1]
        centres = bisected(landmarks, min(TEST_CLUSTERS, len(landmarks) // 50))
        old, new = (
            squared_distances(points, centres).argmin(axis=1) for points in (landmarks, scores)
        )
        residuals = landmarks - centres[old]
        variances, axes = np.linalg.eigh(residuals.T @ residuals / len(residuals))
        whitening = axes / np.sqrt(np.maximum(variances, 1e-9 * variances[-1] + 1e-30))
        shift = variance = 0.0
        for cluster in np.intersect1d(old, new):
            ours, theirs = landmarks[old == cluster] @ whitening, scores[new == cluster] @ whitening
            if min(len(ours), len(theirs)) > 1:
                by_chance = sum(
                    side.var(axis=0, ddof=1).sum() / len(side) for side in (ours, theirs)
                )
                shift += len(theirs) * (
                    np.sum((ours.mean(axis=0) - theirs.mean(axis=0)) ** 2) - by_chance
                )
                variance += 2 * (len(theirs) * by_chance) ** 2 / k
        return shift / len(scores), variance**0.5 / len(scores)


def _mixing(scores: Array, codes: Array) -> Array:
    points = towards_sphere(scores.copy(), typical_length(scores))
    nearest = nearest_neighbours(points, min(MIXING_NEIGHBOURS, len(points) - 1))[0]
    foreign, sizes = np.mean(codes[nearest] != codes[:, None], axis=1), np.bincount(codes)
    return np.bincount(codes, foreign) / sizes / ((codes.size - sizes) / (codes.size - 1))
