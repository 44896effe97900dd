"""Turning a Dask array that is cut by gene into chunks of cells, through temporary files.

`anndata.experimental.read_lazy` gives such an array for a CSC file. Dask's own rechunking would
hold the whole matrix in memory.
"""

from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.common.progress import stage, working
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Matrix

# The chunks are sized from the first genes, which may be rare ones. So a cell is taken to have at
# least this share of all genes.
LEAST_DENSITY = 0.05


def in_chunks_of_cells(X: Any, chunk_values: int) -> Chunks:
    """Return X as chunks of cells, each with about `chunk_values` stored values.

    Each block of genes is read once, and saved as one tile for each chunk. The tiles' folder is
    deleted once nothing refers to the chunks.
    """
    folder = TemporaryDirectory(prefix="rmtspca-")
    gene_blocks = X.to_delayed().ravel()
    cuts: list[int] = []
    with working():
        for block_number, delayed_block in enumerate(gene_blocks):
            stage("sorting the values by cell", block_number / gene_blocks.size)
            block = sparse.csr_matrix(delayed_block.compute())
            if not cuts:
                cuts = _cuts_between_cells(block, X.shape[1], chunk_values)
            for chunk_number, (start, stop) in enumerate(pairwise(cuts)):
                tile = block[start:stop]
                path = _tile_path(folder, chunk_number, block_number)
                sparse.save_npz(path, tile, compressed=False)
    # Each reader holds the folder itself, and not its name, which keeps it from being deleted.
    n_chunks = len(cuts) - 1
    readers = [partial(_read_chunk, folder, number, gene_blocks.size) for number in range(n_chunks)]
    return Chunks.of(readers, np.diff(cuts).tolist(), X.shape[1])


def _cuts_between_cells(first_block: Matrix, n_genes: int, chunk_values: int) -> list[int]:
    """Return the first cell of each chunk, and then the number of cells."""
    n_cells, n_genes_in_block = first_block.shape
    density = max(first_block.nnz / max(n_cells * n_genes_in_block, 1), LEAST_DENSITY)
    cells_per_chunk = max(int(chunk_values / (n_genes * density)), 1)
    return [*range(0, n_cells, cells_per_chunk), n_cells]


def _tile_path(folder: TemporaryDirectory[str], chunk_number: int, block_number: int) -> Path:
    """Return the file that holds one chunk's part of one block of genes."""
    return Path(folder.name, f"{chunk_number}.{block_number}.npz")


def _read_chunk(folder: TemporaryDirectory[str], chunk_number: int, n_blocks: int) -> Matrix:
    """Read one chunk of cells, by joining its tiles of all `n_blocks` blocks of genes."""
    paths = [_tile_path(folder, chunk_number, number) for number in range(n_blocks)]
    tiles = [sparse.load_npz(path) for path in paths]
    return sparse.hstack(tiles, format="csr")
