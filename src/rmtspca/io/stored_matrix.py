"""A dense or compressed matrix in HDF5 or zarr, read a block at a time."""

from itertools import pairwise
from typing import Any

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.base import as_text, compact, stack_rows
from rmtspca.io.limits import require_shape, require_values
from rmtspca.linalg.damage import checked_csr, require_chunks
from rmtspca.linalg.matrices import Array, Matrix, blocks

_BLOCK_VALUES = 2**24
_SAMPLE_CELLS = 300


class StoredMatrix:
    def __init__(self, node: Any, csr_shape: tuple[int, ...] | None = None) -> None:
        """`csr_shape` is for a group that does not describe itself."""
        self.node = node
        if csr_shape or hasattr(node, "shape"):
            self.layout, shape = ("csr", csr_shape) if csr_shape else ("dense", node.shape or ())
        else:
            self.layout = as_text(
                [node.attrs.get("encoding-type", node.attrs.get("h5sparse_format", "csr"))]
            )[0][:3]
            shape = node.attrs.get("shape", node.attrs.get("h5sparse_shape", ()))
        if len(shape) != 2 or self.layout not in ("dense", "csr", "csc"):
            raise InputError(
                "the matrix is not stored as a dense, CSR or CSC one of two dimensions."
            )
        self.shape = (int(shape[0]), int(shape[1]))
        require_shape(*self.shape)
        if self.layout != "dense":
            self._data, self._indices = node["data"], node["indices"]
            if node["indptr"].shape != (self.shape[self.layout == "csc"] + 1,):
                raise InputError("the matrix is damaged: its index does not match its shape.")
            require_chunks(node)
            self._indptr = np.asarray(node["indptr"][:], dtype=np.int64)

    @property
    def n_values(self) -> int:
        """As stored, so with the zeros of a dense matrix."""
        return self.shape[0] * self.shape[1] if self.layout == "dense" else int(self._indptr[-1])

    @property
    def n_not_zero(self) -> float:
        """For a dense matrix, as its first cells suggest."""
        return self.n_values * (
            float(np.mean(self.sample() != 0)) if self.layout == "dense" and self.n_values else 1
        )

    def sample(self) -> Matrix:
        """Enough of the matrix to judge its values: its first cells that are not empty."""
        if self.layout == "dense":
            return np.asarray(self.node[:_SAMPLE_CELLS])
        if self.layout == "csr":
            first = int(np.argmax(np.diff(self._indptr) > 0)) if self.shape[0] else 0
            return self._lines(first, min(first + _SAMPLE_CELLS, self.shape[0]))
        stop = int(np.searchsorted(self._indptr, _BLOCK_VALUES, side="right"))
        return self._lines(0, min(stop, self.shape[1])).T.tocsr()

    def has_values(self, cell: int) -> bool:
        """Stored by gene, it is judged from the first genes."""
        if self.layout == "csc":
            return bool(self.sample()[cell].nnz)
        return bool(
            np.any(self.node[cell] if self.layout == "dense" else self._lines(cell, cell + 1).data)
        )

    def read(self, genes: Array) -> Matrix:
        require_values(self.n_not_zero * (genes.mean() if genes.size else 0))
        if self.layout == "dense":
            return stack_rows(
                [compact(self.node[part][:, genes]) for part in blocks(*self.shape)], genes.sum()
            )
        cuts = np.searchsorted(
            self._indptr, np.arange(_BLOCK_VALUES, self._indptr[-1], _BLOCK_VALUES)
        )
        spans = list(pairwise(np.unique([0, *cuts, self._indptr.size - 1])))
        if self.layout == "csr":
            return stack_rows(
                [
                    self._lines(*span)[:, genes] if not genes.all() else self._lines(*span)
                    for span in spans
                ],
                genes.sum(),
            )
        parts = [
            self._lines(*span)[genes[slice(*span)]] for span in spans if genes[slice(*span)].any()
        ]
        return stack_rows(parts, self.shape[0]).T

    def _lines(self, start: int, stop: int) -> Matrix:
        """Rows of a CSR matrix or columns of a CSC one, as rows."""
        entries = slice(int(self._indptr[start]), int(self._indptr[stop]))
        indptr = self._indptr[start : stop + 1] - self._indptr[start]
        shape = (int(stop - start), self.shape[self.layout == "csr"])
        return checked_csr(self._data[entries], self._indices[entries], indptr, shape)
