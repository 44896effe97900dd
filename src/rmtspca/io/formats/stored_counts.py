"""Counts that have been found in an open HDF5 file or zarr store, and not read yet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.linalg.matrices import Array


@dataclass
class StoredCounts:
    """The chosen matrix of an AnnData or 10x file, with the tables of its rows and columns."""

    parts: list[StoredMatrix]  # whose sum is the counts; there is seldom more than one
    cells: pd.DataFrame
    features: pd.DataFrame
    is_wanted: Array  # for each feature, whether it is to be read
    features_left_out: int = 0  # those that are not wanted because they are no genes
    # The rest is only set for an AnnData.
    is_turned: bool = False  # whether the "cells" are in truth the genes
    group: Any = None  # the AnnData, which in a MuData is one modality
    place: str | None = None  # of the matrix within the group, unless it is a sum of parts
    main: StoredMatrix | None = None  # X, if the counts are elsewhere

    def read(self) -> Counts:
        """Read the wanted features into memory."""
        matrix = self.parts[0].read(self.is_wanted)
        for part in self.parts[1:]:
            matrix = matrix + part.read(self.is_wanted)
        counts = Counts(
            matrix=matrix,
            cells=self.cells,
            genes=self.features[self.is_wanted],
            features_left_out=self.features_left_out,
        )
        if self.is_turned:
            return turn(counts)
        if self.main:
            totals = matrix @ np.ones(matrix.shape[1], np.float32)
            self.warn_if_blank(totals == 0)
        return counts

    def warn_if_blank(self, is_blank: Array) -> None:
        """Warn if the first of the cells whose counts are empty does have values in X."""
        if not self.main or not is_blank.any() or self.main.shape[0] != is_blank.size:
            return
        first_blank = int(is_blank.argmax())
        if self.main.has_values(first_blank):
            warn(
                f"The counts that were read are empty for {is_blank.sum():,} of "
                f"{is_blank.size:,} cells, from {self.cells.index[first_blank]!r} on, though X is "
                "not. A joined sample may have lacked them."
            )


def turn(counts: Counts) -> Counts:
    """Swap the cells and genes of an AnnData that was stored the wrong way round, and say so."""
    warn(
        "The file is stored genes × cells, so it was turned. "
        "Set `orientation` to cells_by_genes to leave it as it is."
    )
    return Counts(matrix=counts.matrix.T, cells=counts.genes, genes=counts.cells)
