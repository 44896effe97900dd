"""Checks that a stored sparse matrix is whole."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array, Matrix


def checked_csr(values: Array, indices: Array, indptr: Array, shape: tuple[int, ...]) -> Matrix:
    """Build a CSR matrix in single precision, or raise an `InputError` if the arrays make none.

    SciPy trusts its indices, and would crash on those of a damaged file.
    """
    try:
        matrix = sparse.csr_matrix((np.asarray(values, np.float32), indices, indptr), shape=shape)
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("its index runs backwards")
    except ValueError as error:
        raise InputError(f"the matrix is damaged ({error}).") from None
    return matrix


def require_complete_zarr(group: Any) -> None:
    """Raise an `InputError` if a sparse matrix in a zarr folder has lost one of its files.

    Zarr writes no file for a chunk of zeros, and so reads a lost one as zeros without a word.
    """
    for name in ("data", "indices", "indptr"):
        array = group[name]
        store = getattr(array, "store", None)
        root = getattr(store, "root", None)
        if root is None:  # HDF5 or a zip file, which cannot lose a part unnoticed
            return
        folder = Path(root, array.path)
        chunk_length = (array.shards or array.chunks)[0]
        for number, start in enumerate(range(0, array.shape[0], chunk_length)):
            stop = min(start + chunk_length, array.shape[0])
            key = array.metadata.encode_chunk_key((number,))
            if not (folder / key).exists() and not _may_be_all_zero(group, name, start, stop):
                raise InputError(
                    f"the zarr store lacks the chunk {folder.parent.name}/{name}/{key}. "
                    "Copy the store again, whole."
                )


def _may_be_all_zero(group: Any, name: str, start: int, stop: int) -> bool:
    """Return whether a sound sparse matrix can hold only zeros in `group[name][start:stop]`."""
    if name == "data":  # zeros are the values that it does not store
        return False
    if name == "indices":
        return stop - start == 1  # a lone value, in the first column
    # `indptr` never falls, and ends at the number of stored values.
    indptr = group["indptr"]
    has_risen_before = start > 0 and indptr[start - 1] > 0
    must_rise_here = stop == indptr.shape[0] and group["data"].shape[0] > 0
    return not (has_risen_before or must_rise_here)
