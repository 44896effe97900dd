"""Checks that a stored sparse matrix is whole."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array, Matrix


def checked_csr(values: Array, indices: Array, indptr: Array, shape: tuple[int, ...]) -> Matrix:
    """SciPy trusts its indices, and would crash on those of a damaged file."""
    try:
        matrix = sparse.csr_matrix((np.asarray(values, np.float32), indices, indptr), shape=shape)
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("its index runs backwards")
    except ValueError as error:
        raise InputError(f"the matrix is damaged ({error}).") from None
    return matrix


def require_chunks(group: Any) -> None:
    """Of a sparse matrix. Zarr reads a missing chunk as zeros, which only a few of the indices can truly be."""
    for name in ("data", "indices", "indptr"):
        array = group[name]
        if (root := getattr(getattr(array, "store", None), "root", None)) is None:
            return
        length = (array.shards or array.chunks)[0]
        for start in range(0, array.shape[0], length):
            key = array.metadata.encode_chunk_key((start // length,))
            if Path(root, array.path, key).exists() or (
                name == "indices" and min(length, array.shape[0] - start) == 1
            ):
                continue
            is_last = start + length >= array.shape[0]
            if (
                name != "indptr"
                or (start and array[start - 1])
                or (is_last and group["data"].shape[0])
            ):
                matrix = Path(root, array.path).parent.name
                raise InputError(
                    f"the zarr store lacks the chunk {matrix}/{name}/{key}. Copy the store again, whole."
                )
