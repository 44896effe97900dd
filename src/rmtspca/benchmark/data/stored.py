"""The files that steps hand to each other. NumPy and SciPy read them, so every environment can."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from rmtspca.common.atomic import atomic_path
from rmtspca.linalg.matrices import Array, Matrix, scaled

if TYPE_CHECKING:
    from rmtspca.decomposition.outliers import Decomposition

CELLS_FILE = "cells.npz"
DECOMPOSITION_FILE = "decomposition.npz"


@dataclass(frozen=True)
class CellSet:
    """Counts with their ids and size factors, and no labels."""

    counts: Matrix
    cells: Array
    genes: Array
    size_factors: Array
    batches: Array = field(default_factory=lambda: np.array([], str))  # empty where there are none

    def subset(
        self, cells: Array | slice = slice(None), genes: Array | slice = slice(None)
    ) -> "CellSet":
        counts = self.counts if isinstance(cells, slice) else self.counts[cells]
        counts = counts if isinstance(genes, slice) else counts[:, genes]
        batches = self.batches[cells] if self.batches.size else self.batches
        return CellSet(
            counts, self.cells[cells], self.genes[genes], self.size_factors[cells], batches
        )

    def log_normalised(self) -> Matrix:
        """log1p(counts / size factor)."""
        return scaled(self.counts, 1 / self.size_factors, np.ones(self.genes.size)).log1p()

    def save(self, path: str | Path) -> None:
        counts = self.counts
        arrays = {"data": counts.data, "indices": counts.indices, "indptr": counts.indptr}
        arrays |= {"cells": self.cells, "genes": self.genes, "size_factors": self.size_factors}
        save_arrays(path, **arrays, **{"batches": self.batches} if self.batches.size else {})

    @classmethod
    def load(cls, path: str | Path) -> "CellSet":
        with np.load(path) as stored:
            cells, genes = stored["cells"], stored["genes"]
            arrays = (stored["data"], stored["indices"], stored["indptr"])
            by_cell = (stored[name] for name in ("size_factors", "batches") if name in stored)
            return cls(sparse.csr_matrix(arrays, (cells.size, genes.size)), cells, genes, *by_cell)


def save_arrays(path: str | Path, **arrays: Any) -> None:
    with atomic_path(path) as draft:
        np.savez(draft, **arrays)


def load_arrays(path: str | Path) -> dict[str, Array]:
    with np.load(path) as stored:
        return dict(stored)


def load_decomposition(path: str | Path) -> "Decomposition":
    from rmtspca.decomposition.outliers import (
        Decomposition,  # most methods can do without SciPy's linear algebra
    )

    fields: dict[str, Any] = {key: value[()] for key, value in load_arrays(path).items()}
    return Decomposition(**fields)


def load_labels(path: str | Path) -> dict[str, str]:
    """Label by cell id. It is empty for an unlabelled dataset."""
    return json.loads(Path(path).read_text())
