"""Cells that are exact copies of others, as when a sample is joined twice.

The theory takes each cell's noise to be independent. A cell and its copy share theirs, which then
shows as an outlier. So a fit takes each distinct cell once.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, detected_in

# Cells with this many detected genes or fewer can be equal by chance, and are never called copies.
EQUAL_BY_CHANCE_UP_TO = 20

FITTED_ONCE = "Each is fitted once, or its noise would be signal."


@dataclass(frozen=True)
class Copies:
    """Which cells of a matrix repeat an earlier one.

    Attributes
    ----------
    originals
        For each cell, the position of the first cell that equals it. Most cells are their own.
    """

    originals: Array

    @classmethod
    def among(cls, X: Matrix | Chunks) -> Self:
        """Find the copies among the rows of X. A matrix on disk is read once."""
        if not isinstance(X, Chunks):
            genes_of_each_cell = detected_in(X.T)  # transposed, since it counts by column
            return cls.by_fingerprint(fingerprints_of(X), genes_of_each_cell)
        fingerprints, genes_detected = zip(*X.each(_fingerprints_and_genes), strict=True)
        return cls.by_fingerprint(np.concatenate(fingerprints), np.concatenate(genes_detected))

    @classmethod
    def by_fingerprint(cls, fingerprints: Array, genes_detected: Array) -> Self:
        """Find the copies from each cell's `fingerprints_of` and its number of detected genes."""
        _, first_of_group, group = np.unique(fingerprints, return_index=True, return_inverse=True)
        itself = np.arange(fingerprints.size)
        return cls(np.where(genes_detected > EQUAL_BY_CHANCE_UP_TO, first_of_group[group], itself))

    @property
    def is_original(self) -> Array:
        """The mask of the cells that repeat no earlier one."""
        return self.originals == np.arange(self.originals.size)

    @property
    def count(self) -> int:
        """The number of cells that repeat an earlier one."""
        return int(np.count_nonzero(~self.is_original))

    def report(self, outcome: str = FITTED_ONCE) -> None:
        """Warn if there are copies. `outcome` is a sentence on what becomes of them."""
        if self.count:
            warn(
                f"{self.count:,} cell(s) are exact copies of others, "
                f"as when a sample is joined twice. {outcome}"
            )

    def dropped_from(self, X: Matrix) -> Matrix:
        """Return the rows of X that are not copies."""
        return X[self.is_original] if self.count else X

    def on_all_cells(self, of_originals: Array) -> Array:
        """Extend one value for each original to all cells: a copy gets that of its original."""
        place_among_originals = np.cumsum(self.is_original) - 1
        return of_originals[place_among_originals[self.originals]]


def fingerprints_of(X: Matrix) -> Array:
    """Return a randomly weighted sum of each cell, which unequal cells almost never share.

    The seed is fixed, so that every chunk of a matrix gets the same weights.
    """
    weights = np.random.default_rng(0).random(X.shape[1])
    if sparse.issparse(X):
        return X @ weights
    # Not X @ weights: BLAS may round equal rows differently, depending on where they stand.
    return np.einsum("ij,j->i", X, weights)


def _fingerprints_and_genes(X: Matrix) -> tuple[Array, Array]:
    """Return each cell's fingerprint, and its number of detected genes."""
    return fingerprints_of(X), detected_in(X.T)  # transposed, since it counts by column
