"""A dense or sparse matrix in HDF5 or zarr, read a block at a time.

anndata's own readers load a matrix whole, with the features that are not wanted, and trust its
indices, on which SciPy crashes if the file is damaged. They read a chunk that a zarr store lacks
as zeros.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.base import SAMPLE_CELLS, compact, stack_rows, to_text
from rmtspca.io.limits import require_shape, require_values
from rmtspca.linalg.damage import checked_csr, require_complete_zarr
from rmtspca.linalg.matrices import Array, Matrix, blocks

_BLOCK_VALUES = 2**24  # about 200 MB of a sparse matrix


def is_array(node: Any) -> bool:
    """Tell an array of HDF5 or zarr from a group."""
    return hasattr(node, "shape")


class StoredMatrix:
    """A cells × features matrix that has not been read yet.

    A *line* is a row of a CSR matrix, or a column of a CSC one.

    Parameters
    ----------
    node
        An array, or a group of `data`, `indices` and `indptr`.
    csr_shape
        The shape of a CSR group that has no attributes to describe it, as in 10x's files.
    """

    def __init__(self, node: Any, csr_shape: tuple[int, ...] | None = None) -> None:
        self.node = node
        self.layout, shape = ("csr", csr_shape) if csr_shape else _layout_and_shape(node)
        if len(shape) != 2 or self.layout not in ("dense", "csr", "csc"):
            raise InputError(
                "the matrix is not stored as a dense, CSR or CSC one of two dimensions."
            )
        self.shape = (int(shape[0]), int(shape[1]))
        require_shape(*self.shape)
        if self.layout == "dense":
            return
        n_lines, self._line_length = self.shape if self.layout == "csr" else self.shape[::-1]
        self._data = node["data"]
        self._indices = node["indices"]
        if node["indptr"].shape != (n_lines + 1,):
            raise InputError("the matrix is damaged: its index does not match its shape.")
        require_complete_zarr(node)
        self.indptr = np.asarray(node["indptr"][:], dtype=np.int64)

    @property
    def n_stored(self) -> int:
        """The number of values in the file, with the zeros of a dense matrix."""
        if self.layout == "dense":
            return self.shape[0] * self.shape[1]
        return int(self.indptr[-1])

    def estimate_nonzeros(self) -> float:
        """Return the number of values that are not zero. A dense matrix is judged by a sample."""
        if self.layout == "dense" and self.n_stored:
            return self.n_stored * float(np.mean(self.sample() != 0))
        return self.n_stored

    def sample(self) -> Matrix:
        """Return enough to judge the values by: the first cells, or for CSC the first genes."""
        n_cells, n_features = self.shape
        if self.layout == "dense":
            return np.asarray(self.node[:SAMPLE_CELLS])
        if self.layout == "csr":
            # A raw matrix may begin with barcodes that have no counts.
            first_filled = int(np.argmax(np.diff(self.indptr) > 0)) if n_cells else 0
            return self._read_lines(first_filled, min(first_filled + SAMPLE_CELLS, n_cells))
        end_of_block = int(np.searchsorted(self.indptr, _BLOCK_VALUES, side="right"))
        return self._read_lines(0, min(end_of_block, n_features)).T.tocsr()

    def has_values(self, cell: int) -> bool:
        """Tell whether a cell has any value but zero. A CSC matrix is judged by its first genes."""
        if self.layout == "dense":
            return bool(np.any(self.node[cell]))
        if self.layout == "csr":
            return bool(np.any(self._read_lines(cell, cell + 1).data))
        return self.sample()[cell].nnz > 0

    def read(self, is_wanted: Array | None = None) -> Matrix:
        """Return the wanted features, or all of them, as a sparse matrix in single precision."""
        if is_wanted is None:
            is_wanted = np.ones(self.shape[1], dtype=bool)
        n_wanted = int(is_wanted.sum())
        require_values(self.estimate_nonzeros() * n_wanted / max(is_wanted.size, 1))
        parts = []
        if self.layout == "dense":
            for cells in blocks(*self.shape):
                parts.append(compact(self.node[cells][:, is_wanted]))
            return stack_rows(parts, n_wanted)
        if self.layout == "csr":
            for start, stop in self._blocks_of_lines():
                rows = self._read_lines(start, stop)
                parts.append(rows if is_wanted.all() else rows[:, is_wanted])
            return stack_rows(parts, n_wanted)
        for start, stop in self._blocks_of_lines():
            if is_wanted[start:stop].any():
                parts.append(self._read_lines(start, stop)[is_wanted[start:stop]])
        return stack_rows(parts, self.shape[0]).T

    def _blocks_of_lines(self) -> list[tuple[int, int]]:
        """Return the start and stop of runs of lines that hold about one block of values each."""
        block_ends = np.arange(_BLOCK_VALUES, self.n_stored, _BLOCK_VALUES)
        cuts = np.searchsorted(self.indptr, block_ends)
        return list(pairwise(np.unique([0, *cuts, self.indptr.size - 1]).tolist()))

    def _read_lines(self, start: int, stop: int) -> Matrix:
        """Return the lines from `start` to `stop` as the rows of a CSR matrix."""
        entries = slice(int(self.indptr[start]), int(self.indptr[stop]))
        indptr = self.indptr[start : stop + 1] - self.indptr[start]
        shape = (stop - start, self._line_length)
        return checked_csr(self._data[entries], self._indices[entries], indptr, shape)


def _layout_and_shape(node: Any) -> tuple[str, tuple[int, ...]]:
    """Return "dense", "csr" or "csc", and the shape, as the file states them."""
    if is_array(node):
        return "dense", node.shape or ()
    # Before version 0.7, anndata used the attributes of the package h5sparse.
    encoding = node.attrs.get("encoding-type", node.attrs.get("h5sparse_format", "csr"))
    shape = node.attrs.get("shape", node.attrs.get("h5sparse_shape", ()))
    return to_text(encoding).removesuffix("_matrix"), shape
