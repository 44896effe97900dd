"""Matrices that stay on disk, or on a Dask cluster, as chunks of cells."""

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
from rmtspca.linalg.damage import checked_csr, require_chunks
from rmtspca.linalg.matrices import Matrix

CHUNK_VALUES = 4_000_000  # as stored
BY_GENE = (
    "The matrix is stored by gene (CSC), so it cannot be read a chunk of cells at a time. "
    "Save it as CSR, or load it into memory."
)


def as_chunks(X: Any) -> Chunks | None:
    """None for a matrix that is in memory."""
    if isinstance(X, Chunks):
        return X
    if hasattr(X, "to_delayed") and hasattr(X, "chunks"):
        if X.ndim != 2:
            raise InputError(
                f"Expected a 2-D matrix of cells × genes, but X has {X.ndim} dimension(s)."
            )
        X = X.compute_chunk_sizes() if np.isnan(X.shape).any() else X
        if len(X.chunks[0]) == 1 and len(X.chunks[1]) > 1 and X.shape[0]:
            return in_chunks_of_cells(X, CHUNK_VALUES)
        X = X.rechunk({1: -1}) if len(X.chunks[1]) > 1 else X
        return Chunks.of(list(X.to_delayed().ravel()), list(X.chunks[0]), X.shape[1])
    node = (
        X.group if hasattr(X, "group") and hasattr(X, "format") else X
    )  # anndata's backed sparse matrix
    if getattr(X, "format", None) == "csc" and node is not X:
        raise InputError(BY_GENE)
    return (
        stored_chunks(node, X.shape) if type(node).__module__.startswith(("h5py", "zarr")) else None
    )


def stored_chunks(node: Any, shape: tuple[int, int]) -> Chunks:
    """Of a dense array or a CSR group. An open HDF5 file cannot be sent to a worker, so it gets the file's name."""
    if hasattr(node, "shape"):
        cuts = np.arange(0, shape[0], max(1, CHUNK_VALUES // max(shape[1], 1)))
    else:
        require_chunks(node)
        indptr = node["indptr"][:]
        cuts = np.searchsorted(indptr, np.arange(0, indptr[-1], CHUNK_VALUES))
    cuts = np.unique([0, *cuts, shape[0]]).tolist()
    if isinstance(node, h5py.Dataset | h5py.Group):
        node.file.flush()
        read = partial(_from_hdf5, str(Path(node.file.filename).absolute()), node.name)
    else:
        read = partial(
            _rows,
            node
            if hasattr(node, "shape")
            else {name: node[name] for name in ("indptr", "indices", "data")},
        )
    readers = [partial(read, start, stop, shape[1]) for start, stop in pairwise(cuts)]
    return Chunks.of(readers, np.diff(cuts).tolist(), shape[1])


def _from_hdf5(path: str, name: str, start: int, stop: int, n_genes: int) -> Matrix:
    with suppress(BlockingIOError), h5py.File(path) as file:
        return _rows(file[name], start, stop, n_genes)
    with h5py.File(
        path, locking=False
    ) as file:  # another process has it open for writing, as backed="r+" does
        return _rows(file[name], start, stop, n_genes)


def _rows(node: Any, start: int, stop: int, n_genes: int) -> Matrix:
    if hasattr(node, "shape"):
        return node[start:stop]
    indptr = node["indptr"][start : stop + 1].astype(np.int64)
    entries = slice(int(indptr[0]), int(indptr[-1]))
    return checked_csr(
        node["data"][entries], node["indices"][entries], indptr - indptr[0], (stop - start, n_genes)
    )
