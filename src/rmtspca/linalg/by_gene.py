"""A Dask array that is cut by gene, as `read_lazy` gives a CSC file, turned once into chunks of cells on disk."""

import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.common.progress import stage, working
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Matrix


def in_chunks_of_cells(X: Any, chunk_values: int) -> Chunks:
    """Dask's own rechunking would hold the whole matrix. The folder goes when the last chunk does."""
    folder, blocks, cuts = (
        tempfile.TemporaryDirectory(prefix="rmtspca-"),
        X.to_delayed().ravel(),
        list[int](),
    )
    with working():
        for column, block in enumerate(blocks):
            stage("sorting the values by cell", column / blocks.size)
            part = sparse.csr_matrix(block.compute())
            # The first genes may be rare ones, so a cell is taken to have at least a twentieth of all.
            per_cell = X.shape[1] * max(part.nnz / max(np.prod(part.shape), 1), 0.05)
            cuts = cuts or [*range(0, X.shape[0], max(int(chunk_values / per_cell), 1)), X.shape[0]]
            for row, (start, stop) in enumerate(pairwise(cuts)):
                sparse.save_npz(
                    Path(folder.name, f"{row}.{column}.npz"), part[start:stop], compressed=False
                )
    readers = [partial(_read, folder, row, blocks.size) for row in range(len(cuts) - 1)]
    return Chunks.of(readers, np.diff(cuts).tolist(), X.shape[1])


def _read(folder: tempfile.TemporaryDirectory[str], row: int, n_columns: int) -> Matrix:
    return sparse.hstack(
        [sparse.load_npz(Path(folder.name, f"{row}.{column}.npz")) for column in range(n_columns)],
        "csr",
    )
