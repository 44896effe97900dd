"""Which batch each cell is in, and subsets of the cells that are fair to every batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.matrices import Array

SMALL_BATCH = 20  # cells; with fewer, a batch's mean is about as uncertain as its effect is large
LEAST_MEDIAN_SIZE = 3  # cells; a column with smaller groups is no column of batches


@dataclass(frozen=True)
class Batches:
    """The batches of some cells. Each combination of the values of some columns is one batch.

    Attributes
    ----------
    names
        One for each batch, sorted.
    codes
        For each cell, the position of its batch in `names`.
    column_codes
        Batches × columns: a number for each value of each column, so that the mixing can be
        judged for each column alone.
    """

    names: Array
    codes: Array
    column_codes: Array

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Find the batches in a table with a row for each cell."""
        groups = table.groupby(list(table.columns), observed=True, sort=False).ngroup().to_numpy()
        _, first_cells = np.unique(groups, return_index=True)
        examples = table.iloc[first_cells]  # one cell of each batch
        rows = examples.itertuples(index=False)
        names = np.array([" / ".join(map(str, row)) for row in rows], dtype=object)
        column_codes = np.column_stack([pd.factorize(examples[name])[0] for name in examples])
        order = np.argsort(names, kind="stable")
        place_in_order = np.argsort(order)  # the inverse of that order
        return cls(names[order], place_in_order[groups], column_codes[order])

    @classmethod
    def one(cls, n_cells: int) -> Self:
        """Put all cells into one batch with no name."""
        return cls(
            names=np.array([None], dtype=object),
            codes=np.zeros(n_cells, dtype=np.intp),
            column_codes=np.zeros((1, 1), dtype=np.intp),
        )

    def of_cells(self, cells: Array) -> Self:
        """Return the batches of these cells. A batch keeps its code even if it has none of them."""
        return type(self)(self.names, self.codes[cells], self.column_codes)

    def require_cells(self) -> None:
        """Refuse batches that are mostly single cells, and warn of small ones."""
        sizes = np.bincount(self.codes)
        if np.median(sizes) < LEAST_MEDIAN_SIZE:
            raise InputError(
                f"`batch_key` splits {self.codes.size:,} cells into {sizes.size:,} batches, most "
                "of them of one or two cells. Give a column that names each cell's sample."
            )
        n_small = np.sum(sizes < SMALL_BATCH)
        if sizes.size > 1 and n_small:
            warn(
                f"{n_small:,} batch(es) have under {SMALL_BATCH} cells, such as "
                f"{self.names[sizes.argmin()]!r} with {sizes.min()}. "
                "Their effect is poorly known, and is only partly taken out."
            )


def members_of(codes: Array) -> list[Array]:
    """Return, for each code from 0 to the largest, the positions that hold it."""
    ends = np.cumsum(np.bincount(codes))
    return np.split(np.argsort(codes, kind="stable"), ends[:-1])


def evenly_spaced(rows: Array, max_rows: int) -> Array:
    """Return up to `max_rows` of the rows, at even steps from the first."""
    count = min(max_rows, len(rows))
    return rows[np.arange(count) * len(rows) // max(count, 1)]


def balanced_sample(codes: Array, size: int, least_of_a_group: int) -> Array:
    """Return the sorted positions of about `size` cells, evenly spaced within each group.

    `codes` number the cells' groups from 0. Each group gets cells in proportion to its size, but at
    least `least_of_a_group` if it has so many.
    """
    share = size / codes.size
    chosen = [
        evenly_spaced(cells, max(round(share * cells.size), least_of_a_group))
        for cells in members_of(codes)
    ]
    return np.sort(np.concatenate(chosen))
