"""Taking the batches out of a study, and measuring how well they mix."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.decomposition.scores import towards_sphere, typical_length
from rmtspca.embedding.batches import Batches, members_of
from rmtspca.embedding.correction import Correction
from rmtspca.linalg.matrices import Array, blocks
from rmtspca.linalg.neighbours import nearest_neighbours

MIXING_NEIGHBOURS = 15  # as in scanpy's graph
LEAST_TRUST_UNMENTIONED = 0.5  # if a smaller share of a batch's shift is applied, the user is told


@dataclass(frozen=True, repr=False)
class Integration:
    """The batches of a fit, with an entry for each in every array.

    A batch's *mixing* is the share of its cells' neighbours that come from other batches, over that
    share by chance, so 1 is full. Where several columns name the batches, it is that of the column
    that mixes least.
    """

    names: Array
    sizes: Array
    mixing_before: Array
    mixing_after: Array
    correction: Correction

    @classmethod
    def fit_in_place(cls, scores: Array, batches: Batches, usable: Array, judged: Array) -> Self:
        """Correct the scores in place.

        The correction is learnt from the cells at the positions `usable`, and the mixing is
        measured on those at `judged`. Both must hold cells of every batch.
        """
        judged_batches = batches.of_cells(judged)
        mixing_before = mixing_of(scores[judged], judged_batches)
        correction, trusts = Correction.fit(scores, batches.codes, usable)
        _warn_of_doubted_shifts(batches.names[trusts < LEAST_TRUST_UNMENTIONED])
        for batch, cells in enumerate(members_of(batches.codes)):
            # In blocks, so that the copy which indexing makes stays small.
            for block in blocks(cells.size, scores.shape[1]):
                scores[cells[block]] = correction.apply(scores[cells[block]], batch)
        return cls(
            names=batches.names,
            sizes=np.bincount(batches.codes),
            mixing_before=mixing_before,
            mixing_after=mixing_of(scores[judged], judged_batches),
            correction=correction,
        )

    @property
    def mixing(self) -> tuple[float, float]:
        """The mixing of all cells, before and after the correction."""
        before = np.average(self.mixing_before, weights=self.sizes)
        after = np.average(self.mixing_after, weights=self.sizes)
        return float(before), float(after)

    def __repr__(self) -> str:
        """Return a line for each batch, without the arrays of the correction."""
        rows = zip(self.names, self.sizes, self.mixing_before, self.mixing_after, strict=True)
        return "\n".join(
            f"{name}: {size:,} cells, mixing {before:.2f} before and {after:.2f} after"
            for name, size, before, after in rows
        )


def mixing_of(scores: Array, batches: Batches) -> Array:
    """Return each batch's mixing, as `Integration` defines it."""
    points = towards_sphere(scores.copy(), typical_length(scores))
    neighbours, _ = nearest_neighbours(points, min(MIXING_NEIGHBOURS, len(points) - 1))
    batch_sizes = np.bincount(batches.codes)
    by_column = []
    for value_of_batch in batches.column_codes.T:
        if not value_of_batch.any():  # a column with one value
            continue
        values = value_of_batch[batches.codes]  # each cell's, in this column
        # For each cell, the share of its neighbours with another value, and that of all other
        # cells.
        foreign = np.mean(values[neighbours] != values[:, None], axis=1)
        foreign_by_chance = (values.size - np.bincount(values)[values]) / (values.size - 1)
        sums_of_batches = np.bincount(batches.codes, weights=foreign / foreign_by_chance)
        by_column.append(sums_of_batches / batch_sizes)
    # The column that mixes least, over all cells.
    return min(by_column, key=lambda mixing: mixing @ batch_sizes)


def _warn_of_doubted_shifts(names: Array) -> None:
    """Name the batches that were not laid onto the others, if there are any."""
    if names.size:
        warn(
            f"{names.size:,} batch(es), such as {names[0]!r}, lie far from the others and vary in "
            "other ways. They may hold other types of cell, so they are moved only in part, or not."
        )
