"""The files that steps hand to each other. NumPy and SciPy read them, so every environment can."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, scaled
from rmtspca.model.problem import Decomposition

CELLS_FILE = "cells.npz"
LABELS_FILE = "labels.json"
DECOMPOSITION_FILE = "decomposition.npz"


@dataclass(frozen=True)
class CellSet:
    """Counts with their ids and size factors, and no labels."""

    counts: Matrix
    cells: Array
    genes: Array
    size_factors: Array

    def subset(self, cells: Array | slice = slice(None), genes: Array | slice = slice(None)) -> "CellSet":
        counts = self.counts if isinstance(cells, slice) else self.counts[cells]
        counts = counts if isinstance(genes, slice) else counts[:, genes]
        return CellSet(counts, self.cells[cells], self.genes[genes], self.size_factors[cells])

    def log_normalised(self) -> Matrix:
        """log1p(counts / size factor)."""
        return scaled(self.counts, 1 / self.size_factors, np.ones(self.genes.size)).log1p()

    def save(self, path: Path) -> None:
        counts = self.counts
        arrays = {"data": counts.data, "indices": counts.indices, "indptr": counts.indptr}
        np.savez(path, **arrays, cells=self.cells, genes=self.genes, size_factors=self.size_factors)

    @classmethod
    def load(cls, path: Path) -> "CellSet":
        with np.load(path) as stored:
            cells, genes = stored["cells"], stored["genes"]
            arrays = (stored["data"], stored["indices"], stored["indptr"])
            return cls(sparse.csr_matrix(arrays, (cells.size, genes.size)), cells, genes, stored["size_factors"])


def save_decomposition(folder: Path, decomposition: Decomposition) -> None:
    np.savez(folder / DECOMPOSITION_FILE, **asdict(decomposition))


def load_decomposition(folder: Path) -> Decomposition:
    with np.load(folder / DECOMPOSITION_FILE) as stored:
        return Decomposition(**{key: stored[key][()] for key in stored})


def load_labels(folder: Path) -> dict[str, str] | None:
    """Label by cell id, or None for an unlabelled dataset."""
    return json.loads((folder / LABELS_FILE).read_text()) if (folder / LABELS_FILE).exists() else None
