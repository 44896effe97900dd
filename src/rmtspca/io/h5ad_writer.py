"""Writing an AnnData to an h5ad file, whole or not at all."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.atomic import atomic_path, require_room
from rmtspca.common.progress import stage
from rmtspca.io.anndata_parts import layer_names

# Unpacking is as quick at any level, and the lowest writes an atlas several times sooner.
_COMPRESSED = {"compression": "gzip", "compression_opts": 1}
_BYTES_PER_ELEMENT = 4096  # that HDF5 spends on the headers of an array or a group
_BYTES_PER_WRITTEN_NONZERO = 12  # with its index


def write_h5ad(path: Path, adata: anndata.AnnData) -> None:
    """Write `adata`, whose matrices may be Dask arrays. An older file stays until that is done.

    The free space is checked first, because HDF5 may crash when a write fails.
    """
    stage(f"writing {path.name}")
    adata.strings_to_categoricals()
    elements = _elements_of(adata)
    with atomic_path(path) as draft:
        require_room(draft, _size_of(elements))
        with h5py.File(draft, "w") as file:
            # anndata's own mark of a file, which `write_elem` sets only on the elements.
            file.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})
            layers = elements.pop("layers")
            for name, element in elements.items():
                _write_element(file, name, element, _COMPRESSED)
            anndata.io.write_elem(file, "layers", {})
            for name, layer in layers.items():
                # Dense layers, such as denoised values, hardly shrink and take long to pack.
                options = _COMPRESSED if _is_sparse(layer) else {}
                _write_element(file["layers"], name, layer, options)


def _write_element(group: h5py.Group, name: str, element: Any, options: dict[str, Any]) -> None:
    """Write one element, and then raise any Ctrl-C that was lost on the way.

    Ctrl-C often lands in h5py's clean-up of an object, where Python can only report an exception.
    """
    lost: list[Any] = []
    usual_hook = sys.unraisablehook
    sys.unraisablehook = lost.append
    try:
        anndata.io.write_elem(group, name, element, dataset_kwargs=options)
    finally:
        sys.unraisablehook = usual_hook
    for report in lost:
        if report.exc_type is KeyboardInterrupt:
            raise KeyboardInterrupt
        usual_hook(report)


def _elements_of(adata: anndata.AnnData) -> dict[str, Any]:
    """Return what the file is to hold, by name. Older anndata cannot read an empty X or raw."""
    elements = {"X": adata.X, "raw": adata.raw, "obs": adata.obs, "var": adata.var}
    for group in ("obsm", "varm", "obsp", "varp", "uns"):
        elements[group] = dict(getattr(adata, group))
    elements["layers"] = {name: adata.layers[name] for name in layer_names(adata)}
    return {name: element for name, element in elements.items() if element is not None}


def _is_sparse(matrix: Any) -> bool:
    """Return whether a matrix is sparse, or a Dask array of sparse blocks."""
    return sparse.issparse(getattr(matrix, "_meta", matrix))


def _size_of(element: Any) -> int:
    """Return about the bytes that an element of an AnnData takes in a file, if nothing shrinks."""
    if isinstance(element, Mapping):
        size = sum(map(_size_of, element.values()))
    elif isinstance(element, anndata.Raw):
        size = _size_of(element.X) + _size_of(element.var) + _size_of(dict(element.varm))
    elif isinstance(element, pd.DataFrame):
        size = element.memory_usage(deep=True).sum() + _BYTES_PER_ELEMENT * element.shape[1]
    elif sparse.issparse(element):
        size = element.data.nbytes + element.indices.nbytes + element.indptr.nbytes
    elif _is_sparse(element):  # a Dask array, judged by its middle block
        block = element.blocks[element.numblocks[0] // 2, 0].compute()
        density = block.nnz / max(np.prod(block.shape), 1)
        size = density * element.size * _BYTES_PER_WRITTEN_NONZERO
    else:
        size = getattr(element, "nbytes", 0)
    return int(size) + _BYTES_PER_ELEMENT
