"""Matrices that come without names: HDF5 with `X` and `Y`, and SciPy's own .npz files."""

import zipfile
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered, to_text
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.io.limits import BYTES_PER_SPARSE_VALUE, require_shape, require_values
from rmtspca.io.orientation import oriented
from rmtspca.linalg.damage import checked_csr
from rmtspca.linalg.matrices import Matrix

_NPZ_MEMBERS = {"format.npy", "shape.npy", "data.npy"}  # whatever the matrix's layout


def read_plain_hdf5(path: Path, options: ReadOptions) -> Counts:
    """Read the file of scDeepCluster and its kin: a matrix `X`, and each cell's label in `Y`.

    Without a label for each row, the user must state the orientation.
    """
    with h5py.File(path) as file:
        matrix = StoredMatrix(file["X"]).read()
        n_rows, n_columns = matrix.shape
        labels_the_rows = "Y" in file and file["Y"].shape == (n_rows,)
        if not labels_the_rows or options.orientation == "genes_by_cells":
            return with_numbered_names(matrix, options.orientation)
        labels = file["Y"][:]
    if labels.dtype.kind == "f":  # numbers of clusters
        labels = labels.astype(int)
    cells = named(numbered("cell", n_rows)).assign(Y=as_text(labels))
    return Counts(matrix, cells=cells, genes=named(numbered("gene", n_columns)))


def is_npz(path: Path) -> bool:
    """Tell whether a zip archive is a sparse matrix that SciPy saved."""
    with zipfile.ZipFile(path) as archive:
        return _NPZ_MEMBERS.issubset(archive.namelist())


def read_npz(path: Path, options: ReadOptions) -> Counts:
    """Read a sparse matrix that SciPy saved."""
    with zipfile.ZipFile(path) as archive:
        n_bytes = sum(entry.file_size for entry in archive.infolist())
    # The arrays are held as they are stored, and in two copies.
    require_values(n_bytes / BYTES_PER_SPARSE_VALUE, bytes_each=3 * BYTES_PER_SPARSE_VALUE)
    return with_numbered_names(_load_npz(path), options.orientation)


def _load_npz(path: Path) -> Matrix:
    """Return the matrix. SciPy's loader trusts the indices of CSR and CSC, so ours checks them."""
    with np.load(path, allow_pickle=False) as stored:
        layout = to_text(stored["format"].item())
        n_rows, n_columns = map(int, stored["shape"])
        require_shape(n_rows, n_columns)
        if layout == "coo":
            return compact(sparse.load_npz(path))
        if layout not in ("csr", "csc"):
            raise InputError(f"SciPy's {layout} layout is not read. Save the matrix as CSR.")
        shape = (n_rows, n_columns) if layout == "csr" else (n_columns, n_rows)
        lines = checked_csr(stored["data"], stored["indices"], stored["indptr"], shape)
    return lines if layout == "csr" else lines.T


def with_numbered_names(matrix: Matrix, orientation: str | None) -> Counts:
    """Return a matrix as cells × genes, with names such as row_1. The user must say which way."""
    n_rows, n_columns = matrix.shape
    rows = named(numbered("row", n_rows))
    columns = named(numbered("column", n_columns))
    counts = oriented(matrix, rows, columns, orientation)
    counts.is_table = False  # without names, no line can be told to be annotation
    return counts
