"""Matrices that stay on disk, or on a Dask cluster, as chunks of cells."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.linalg.by_gene import in_chunks_of_cells
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.damage import checked_csr, require_complete_zarr
from rmtspca.linalg.matrices import Matrix

# The stored values in one chunk, which take 32 MB with their indices.
CHUNK_VALUES = 4_000_000


def as_chunks(X: Any) -> Chunks | None:
    """Return a Dask array, or a matrix that anndata left in a file, as chunks of cells.

    The result is None for anything else, such as a matrix in memory.
    """
    if isinstance(X, Chunks):
        return X
    is_dask_array = hasattr(X, "to_delayed") and hasattr(X, "chunks")
    if is_dask_array:
        return _dask_chunks(X)
    is_backed_sparse = hasattr(X, "group") and hasattr(X, "format")  # anndata's wrapper of a group
    if is_backed_sparse and X.format == "csc":
        raise InputError(
            "The matrix is stored by gene (CSC), so it cannot be read a chunk of cells at a time. "
            "Save it as CSR, or load it into memory."
        )
    node = X.group if is_backed_sparse else X
    if type(node).__module__.startswith(("h5py", "zarr")):
        return stored_chunks(node, X.shape)
    return None


def _dask_chunks(X: Any) -> Chunks:
    """Return a Dask array as chunks that each hold all genes."""
    if X.ndim != 2:
        raise InputError(
            f"Expected a 2-D matrix of cells × genes, but X has {X.ndim} dimension(s)."
        )
    if np.isnan(X.shape).any():  # as after a selection by a lazy mask
        X = X.compute_chunk_sizes()
    n_cell_blocks, n_gene_blocks = X.numblocks
    if n_gene_blocks > 1:
        # Blocks of genes that each hold all cells would become one chunk of the whole matrix.
        if n_cell_blocks == 1 and X.shape[0] > 0:
            return in_chunks_of_cells(X, CHUNK_VALUES)
        X = X.rechunk({1: -1})  # one block along the genes
    cells_per_block = list(X.chunks[0])
    return Chunks.of(list(X.to_delayed().ravel()), cells_per_block, X.shape[1])


def stored_chunks(node: Any, shape: tuple[int, int]) -> Chunks:
    """Return a dense array or a CSR group, in an HDF5 or zarr file, as chunks of cells."""
    n_cells, n_genes = shape
    if _is_dense(node):
        cells_per_chunk = max(1, CHUNK_VALUES // max(n_genes, 1))
        first_cells = np.arange(0, n_cells, cells_per_chunk)
    else:
        require_complete_zarr(node)
        indptr = node["indptr"][:]
        # A chunk starts at the first cell after every CHUNK_VALUES stored values.
        first_cells = np.searchsorted(indptr, np.arange(0, indptr[-1], CHUNK_VALUES))
    cuts = np.unique([0, *first_cells, n_cells]).tolist()
    read_rows = _row_reader(node)
    readers = [partial(read_rows, start, stop, n_genes) for start, stop in pairwise(cuts)]
    return Chunks.of(readers, np.diff(cuts).tolist(), n_genes)


def _is_dense(node: Any) -> bool:
    """Return whether a stored matrix is one array, and not a group of three."""
    return hasattr(node, "shape")


def _row_reader(node: Any) -> Callable[[int, int, int], Matrix]:
    """Return `_read_rows` for this node, in a form that can be sent to a worker."""
    if isinstance(node, h5py.Dataset | h5py.Group):
        # An open HDF5 file cannot be sent, so each read opens the file by its name.
        node.file.flush()
        return partial(_read_rows_from_hdf5, str(Path(node.file.filename).absolute()), node.name)
    if _is_dense(node):
        return partial(_read_rows, node)
    return partial(_read_rows, {name: node[name] for name in ("indptr", "indices", "data")})


def _read_rows_from_hdf5(path: str, name: str, start: int, stop: int, n_genes: int) -> Matrix:
    """Open an HDF5 file, and read the rows from `start` to `stop` of its matrix `name`."""
    with suppress(BlockingIOError), h5py.File(path) as file:
        return _read_rows(file[name], start, stop, n_genes)
    # The file is locked: another process has it open for writing, as backed="r+" does.
    with h5py.File(path, locking=False) as file:
        return _read_rows(file[name], start, stop, n_genes)


def _read_rows(node: Any, start: int, stop: int, n_genes: int) -> Matrix:
    """Read the rows from `start` to `stop` of a dense array or a CSR group."""
    if _is_dense(node):
        return node[start:stop]
    indptr = node["indptr"][start : stop + 1].astype(np.int64)
    entries = slice(int(indptr[0]), int(indptr[-1]))
    return checked_csr(
        values=node["data"][entries],
        indices=node["indices"][entries],
        indptr=indptr - indptr[0],
        shape=(stop - start, n_genes),
    )
