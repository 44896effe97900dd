"""AnnData files, old and new. Only the chosen matrix is read, a block at a time."""

import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.common.memory import require_memory
from rmtspca.io.base import Counts, ReadOptions, compact, stack_rows
from rmtspca.io.features import gene_mask
from rmtspca.io.values import DESCRIPTIONS, kind_of_values
from rmtspca.linalg.matrices import Array, Matrix, blocks

_BLOCK_VALUES = 2**24


def read_h5ad(path: Path, options: ReadOptions) -> Counts:
    with warnings.catch_warnings(), h5py.File(path) as file:
        warnings.filterwarnings("ignore", module="anndata")
        warnings.filterwarnings("ignore", category=anndata.OldFormatWarning)
        if isinstance(file["obs"], h5py.Dataset):
            return _read_before_0_7(path, options)
        stored = {"X": file.get("X"), "raw": file.get("raw/X"), **dict(file.get("layers", {}))}
        matrices = {name: _StoredMatrix(node) for name, node in stored.items() if node is not None}
        matrices = {name: matrix for name, matrix in matrices.items() if matrix.shape}
        layer = _choose_layer(matrices, options.layer)
        features = _table(file["raw/var" if layer == "raw" else "var"])
        genes = gene_mask(features)
        return Counts(matrices[layer].read(genes), _table(file["obs"]), features[genes])


def _table(node: h5py.Group) -> pd.DataFrame:
    return anndata.io.read_elem(node)


def _read_before_0_7(path: Path, options: ReadOptions) -> Counts:
    adata = anndata.read_h5ad(path)
    layers = {name: layer for name, layer in adata.layers.items() if name}  # newer anndata lists X under None
    matrices = {"X": adata.X, **({"raw": adata.raw.X} if adata.raw else {}), **layers}
    layer = _choose_layer(matrices, options.layer)
    return Counts(compact(matrices[layer]), adata.obs, adata.raw.var if layer == "raw" else adata.var)


def _choose_layer(matrices: dict[str, Any], wanted: str | None) -> str:
    """The layer asked for, or else the place where the counts are."""
    if wanted is not None:
        if wanted not in matrices:
            raise InputError(unknown_name("layer", wanted, matrices))
        return wanted
    if not matrices:
        raise InputError("the file holds no matrix.")
    kinds = {
        name: kind_of_values(matrix.sample() if isinstance(matrix, _StoredMatrix) else matrix)
        for name, matrix in matrices.items()
    }
    counts = [name for name, kind in kinds.items() if kind in ("counts", "fractional")]
    whole = [name for name in counts if kinds[name] == "counts"]
    usual = [name for name in ("X", "counts", "raw") if name in whole or (name in counts and not whole)]
    if "counts" in counts and "X" not in whole:
        usual = ["counts"]
    candidates = usual[:1] or whole or counts
    if len(candidates) > 1:
        raise InputError(f"several layers hold counts: {', '.join(candidates)}. Set `layer` to one of them.")
    candidates += [name for name in ("X", "raw") if kinds.get(name, "scaled") != "scaled"]
    layer = next(iter([*candidates, *matrices]))
    if layer != "X" and "X" in kinds:
        warn(f"X holds {DESCRIPTIONS[kinds['X']]}, so {layer!r} was read instead. Set `layer` to choose.")
    return layer


class _StoredMatrix:
    def __init__(self, node: h5py.Group | h5py.Dataset) -> None:
        self._node = node
        if isinstance(node, h5py.Dataset):
            self._layout, self.shape = "dense", node.shape
        else:
            self._layout = str(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))[:3]
            self.shape = tuple(node.attrs.get("shape", node.attrs.get("h5sparse_shape", ())))
            self._indptr = node["indptr"][:].astype(np.int64)

    def sample(self) -> Matrix:
        """Enough of the matrix to judge its values."""
        if self._layout == "dense":
            return self._node[:300]
        if self._layout == "csr":
            return self._lines(0, min(300, self.shape[0]))
        stop = int(np.searchsorted(self._indptr, _BLOCK_VALUES, side="right"))
        return self._lines(0, min(stop, self.shape[1])).T.tocsr()

    def read(self, genes: Array) -> Matrix:
        if self._layout == "dense":
            return stack_rows([compact(self._node[part][:, genes]) for part in blocks(*self.shape)], genes.sum())
        kept_values = self._indptr[-1] * genes.mean()
        require_memory(16 * kept_values, "Reading this matrix", "Save a subset of the cells, and read that.")
        cuts = np.searchsorted(self._indptr, np.arange(_BLOCK_VALUES, self._indptr[-1], _BLOCK_VALUES))
        cuts = np.unique([0, *cuts, self._indptr.size - 1])
        spans = list(pairwise(cuts))
        if self._layout == "csr":
            return stack_rows([self._lines(*span)[:, genes] for span in spans], genes.sum())
        parts = [self._lines(*span)[genes[slice(*span)]] for span in spans if genes[slice(*span)].any()]
        return stack_rows(parts, self.shape[0]).T

    def _lines(self, start: int, stop: int) -> Matrix:
        """Rows of a CSR matrix or columns of a CSC one, as rows."""
        entries = slice(self._indptr[start], self._indptr[stop])
        indptr = self._indptr[start : stop + 1] - self._indptr[start]
        shape = (stop - start, self.shape[1 if self._layout == "csr" else 0])
        arrays = (self._node["data"][entries], self._node["indices"][entries], indptr)
        return compact(sparse.csr_matrix(arrays, shape=shape))
