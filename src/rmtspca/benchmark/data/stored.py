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


def no_batches() -> Array:
    """Return the `batches` of cells that have none."""
    return np.array([], str)


@dataclass(frozen=True)
class CellSet:
    """Counts with their ids and size factors, and no labels."""

    counts: Matrix  # cells × genes
    cells: Array
    genes: Array
    size_factors: Array
    batches: Array = field(default_factory=no_batches)

    def subset(self, cells: Array | None = None, genes: Array | None = None) -> "CellSet":
        """Return these cells and genes, each given as a mask or by position. None keeps all."""
        rows = slice(None) if cells is None else cells
        columns = slice(None) if genes is None else genes
        counts = self.counts
        if cells is not None:  # a whole slice would copy the matrix
            counts = counts[cells]
        if genes is not None:
            counts = counts[:, genes]
        return CellSet(
            counts=counts,
            cells=self.cells[rows],
            genes=self.genes[columns],
            size_factors=self.size_factors[rows],
            batches=self.batches[rows] if self.batches.size else self.batches,
        )

    def rows_of(self, cells: Array) -> Array:
        """Return the position of each of these cell ids."""
        row_of = {cell: row for row, cell in enumerate(self.cells)}
        return np.array([row_of[cell] for cell in cells])

    def log_normalised(self) -> Matrix:
        """Return log1p(counts / size factor)."""
        return scaled(self.counts, 1 / self.size_factors, np.ones(self.genes.size)).log1p()

    def save(self, path: str | Path) -> None:
        """Write an .npz file."""
        arrays = {
            "data": self.counts.data,
            "indices": self.counts.indices,
            "indptr": self.counts.indptr,
            "cells": self.cells,
            "genes": self.genes,
            "size_factors": self.size_factors,
        }
        if self.batches.size:
            arrays["batches"] = self.batches
        save_arrays(path, **arrays)

    @classmethod
    def load(cls, path: str | Path) -> "CellSet":
        """Read what `save` wrote."""
        stored = load_arrays(path)
        shape = (stored["cells"].size, stored["genes"].size)
        return cls(
            counts=sparse.csr_matrix((stored["data"], stored["indices"], stored["indptr"]), shape),
            cells=stored["cells"],
            genes=stored["genes"],
            size_factors=stored["size_factors"],
            batches=stored.get("batches", no_batches()),
        )


def save_arrays(path: str | Path, **arrays: Any) -> None:
    """Write an .npz file, whole or not at all."""
    with atomic_path(path) as draft:
        np.savez(draft, **arrays)


def load_arrays(path: str | Path) -> dict[str, Array]:
    """Return the arrays of an .npz file, by name."""
    with np.load(path) as stored:
        return dict(stored)


def load_decomposition(path: str | Path) -> "Decomposition":
    """Return a replicate's stored biwhitening."""
    from rmtspca.decomposition.outliers import Decomposition

    # Indexing by () turns an array of no dimensions into a number, and leaves others alone.
    fields: dict[str, Any] = {key: value[()] for key, value in load_arrays(path).items()}
    return Decomposition(**fields)


def load_labels(path: str | Path) -> dict[str, str]:
    """Return the label of each cell id. There are none for an unlabelled dataset."""
    return json.loads(Path(path).read_text())
