"""Matrices that come with little or no names: HDF5 with `X` and `Y`, and NumPy's or SciPy's own files."""

import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.orientation import oriented
from rmtspca.linalg.damage import checked_csr
from rmtspca.linalg.matrices import Matrix


def read_plain_hdf5(path: Path, options: ReadOptions) -> Counts:
    """As scDeepCluster and its kin write it. `Y` has one label for each cell, and so shows the orientation."""
    with h5py.File(path) as file:
        stored = StoredMatrix(file["X"])
        matrix = stored.read(np.ones(stored.shape[1], dtype=bool))
        labels = file["Y"][:] if "Y" in file and file["Y"].shape == stored.shape[:1] else None
    if labels is None or options.orientation == "genes_by_cells":
        return unnamed(matrix, options)
    cells = pd.DataFrame(
        {"Y": as_text(labels.astype(int) if labels.dtype.kind == "f" else labels)},
        numbered("cell", len(labels)),
    )
    return Counts(matrix, cells, named(numbered("gene", matrix.shape[1])))


def is_npz(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist())


def read_npz(path: Path, options: ReadOptions) -> Counts:
    with zipfile.ZipFile(path) as archive:
        require_values(sum(entry.file_size for entry in archive.infolist()) / 8, 24)
    with np.load(path, allow_pickle=False) as stored:
        layout, shape = as_text([stored["format"].item()])[0], tuple(map(int, stored["shape"]))
        require_shape(*shape)
        if layout == "coo":
            return unnamed(compact(sparse.load_npz(path)), options)
        if layout not in ("csr", "csc"):
            raise InputError(f"SciPy's {layout} layout is not read. Save the matrix as CSR.")
        matrix = checked_csr(
            stored["data"],
            stored["indices"],
            stored["indptr"],
            shape[:: 1 if layout == "csr" else -1],
        )
    return unnamed(matrix if layout == "csr" else matrix.T, options)


def unnamed(matrix: Matrix, options: ReadOptions) -> Counts:
    rows, columns = (
        named(numbered(kind, count))
        for kind, count in zip(("row", "column"), matrix.shape, strict=True)
    )
    found = oriented(matrix, rows, columns, options.orientation)
    return Counts(found.matrix, found.cells, found.genes)
