"""The space that `embed` makes for a study, and how new cells find their places in it.

The *study* is the cells that were fitted, and a *query* holds new ones. The soft sphere is that of
`towards_sphere`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.decomposition.scores import towards_sphere, typical_length
from rmtspca.embedding.batches import Batches, balanced_sample, evenly_spaced, members_of
from rmtspca.embedding.correction import Correction
from rmtspca.embedding.integration import Integration
from rmtspca.embedding.shift_test import is_shifted
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.linalg.soft_clusters import squared_distances

LANDMARKS = 4000  # cells, which keep a stored fit under 2 MB
LEAST_LANDMARKS_OF_A_BATCH = 10
SAME_CELL = 1e-3  # of the radius: nearer than that to a landmark, a cell is that landmark


@dataclass(frozen=True)
class Study:
    """What a fit of `embed` keeps of its cells.

    Attributes
    ----------
    radius
        Of the soft sphere: the typical length of the corrected scores.
    landmarks
        The corrected scores of a sample of the cells, with which a query is compared.
    n_cells
        The number of all cells.
    integration
        The batches, if there were several.
    """

    radius: float
    landmarks: Array
    n_cells: int
    integration: Integration | None = None

    @classmethod
    def fit_in_place(cls, scores: Array, is_fitted: Array, batches: Batches) -> Self:
        """Take the batches out of the scores, in place, learning from the fitted cells."""
        # A batch of nothing but shallow cells still needs its offset.
        has_fitted_cells = np.bincount(batches.codes, weights=is_fitted) > 0
        usable = np.flatnonzero(is_fitted | ~has_fitted_cells[batches.codes])
        sample = balanced_sample(batches.codes[usable], LANDMARKS, LEAST_LANDMARKS_OF_A_BATCH)
        landmark_cells = usable[sample]
        integration = None
        if batches.names.size > 1 and scores.size:  # a fit with no component has empty scores
            integration = Integration.fit_in_place(scores, batches, usable, landmark_cells)
        return cls(
            radius=typical_length(scores[landmark_cells]),
            landmarks=scores[landmark_cells].astype(np.float32),
            n_cells=len(scores),
            integration=integration,
        )

    def embed_in_place(self, scores: Array, batches: Batches, correct: bool) -> Array:
        """Turn the scores of any cells into their embedding, in place, and return it.

        A batch is treated as the fit treated the batch of its name. With `correct`, one that then
        differs from the landmarks by more than chance is moved onto them instead.
        """
        if not scores.size:
            return scores
        new_batches = []
        for code, cells in enumerate(members_of(batches.codes)):
            name = batches.names[code]
            if correct and cells.size:
                sample = scores[evenly_spaced(cells, LANDMARKS)]
                if self._differs_from_landmarks(self._as_fitted(sample, name)):
                    new_batches.append(cells)
                    name = None  # so it is only damped here, and is moved below
            # In blocks, so that the copy which indexing makes stays small.
            for block in blocks(cells.size, scores.shape[1]):
                scores[cells[block]] = self._as_fitted(scores[cells[block]], name)
        if new_batches:
            self._move_onto_landmarks(scores, new_batches)
        return towards_sphere(scores, self.radius)

    def _as_fitted(self, scores: Array, batch_name: str | None) -> Array:
        """Correct the scores as those of this batch were. An unknown batch is only damped."""
        if self.integration is None:
            return scores
        correction = self.integration.correction
        fitted_names = list(self.integration.names)
        if batch_name in fitted_names:
            return correction.apply(scores, fitted_names.index(batch_name))
        return scores @ correction.damping

    def _differs_from_landmarks(self, scores: Array) -> bool:
        """Return whether these cells show a batch effect against the landmarks."""
        landmarks = self.landmarks.astype(np.float64)
        scores = scores.astype(np.float64)
        # The fitted cells themselves keep their places, whichever of them are chosen. They are
        # known by the landmarks among them: over half as many as a sample of the study would have.
        to_nearest = np.sqrt(squared_distances(scores, landmarks).min(axis=1))
        share_of_landmarks = np.mean(to_nearest < SAME_CELL * self.radius)
        share_among_fitted = len(landmarks) / self.n_cells
        if share_of_landmarks > share_among_fitted / 2:
            return False
        return is_shifted(scores, landmarks)

    def _move_onto_landmarks(self, scores: Array, new_batches: list[Array]) -> None:
        """Correct the cells of these batches in place, with the landmarks held still."""
        samples = [scores[evenly_spaced(cells, LANDMARKS)] for cells in new_batches]
        groups = [self.landmarks, *samples]  # the landmarks are batch 0, which is the fixed one
        codes = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        correction, _ = Correction.fit(
            np.vstack(groups), codes, usable=np.arange(codes.size), first_is_fixed=True
        )
        for code, cells in enumerate(new_batches, start=1):
            scores[cells] = correction.apply(scores[cells], code)
