"""Cell Ranger's HDF5 files, of versions 2 and 3."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.base import Counts, ReadOptions, as_text, named
from rmtspca.io.cleaning.features import select_genes
from rmtspca.io.formats.stored_counts import StoredCounts
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.linalg.matrices import Array

# The arrays that describe features, each with its column of `var`, named as scanpy names it.
_FEATURE_COLUMNS = {"id": "gene_ids", "feature_type": "feature_types", "genome": "genome"}
# Those that a matrix of probes has too, from which `cleaning/probes.py` finds their genes.
_PROBE_COLUMNS = ("gene_id", "gene_name", "probe_region", "filtered_probes")


def is_10x_h5(path: Path) -> bool:
    """Tell whether a file is HDF5 with a sparse matrix of barcodes in it."""
    if not h5py.is_hdf5(path):
        return False
    with suppress(OSError), h5py.File(path) as file:
        groups = [node for node in file.values() if isinstance(node, h5py.Group)]
        return any("barcodes" in group and "indptr" in group for group in groups)
    return False


def read_10x_h5(path: Path, options: ReadOptions) -> Counts:
    """Read the genes of a 10x file, or of one genome in it."""
    with open_10x_h5(path, options) as stored:
        return stored.read()


@contextmanager
def open_10x_h5(path: Path, options: ReadOptions) -> Iterator[StoredCounts]:
    """Open a 10x file, and choose the features that are to be read."""
    with h5py.File(path) as file:
        group = _choose_group(file, options.genome)
        # The file is genes × cells in CSC, which is cells × genes in CSR.
        n_features, n_cells = group["shape"][:2]
        matrix = StoredMatrix(group, csr_shape=(n_cells, n_features))
        features = _read_features(group)
        if len(features) != n_features:
            raise InputError(
                f"the matrix has {n_features:,} genes, but {len(features):,} are named."
            )
        is_of_genome = _is_of_genome(features, options.genome)
        is_wanted = is_of_genome.copy()
        is_wanted[is_of_genome] = select_genes(features[is_of_genome])
        yield StoredCounts(
            parts=[matrix],
            cells=named(group["barcodes"][:]),
            features=features,
            is_wanted=is_wanted,
            features_left_out=int(is_of_genome.sum() - is_wanted.sum()),
        )


def _choose_group(file: h5py.File, genome: str | None) -> h5py.Group:
    """Return the group with the matrix: "matrix" in version 3, and a genome's in version 2."""
    names = [
        name for name, node in file.items() if isinstance(node, h5py.Group) and "barcodes" in node
    ]
    if not names:
        raise InputError(
            f"this HDF5 file is not h5ad, h5mu, loom or Cell Ranger's. It holds {list(file)[:10]}."
        )
    if genome and names != ["matrix"]:
        if genome not in names:
            raise InputError(unknown_name("genome", genome, names))
        return file[genome]
    if len(names) > 1:
        raise InputError(f"the file holds several genomes: {', '.join(names)}. Set `genome`.")
    return file[names[0]]


def _read_features(group: h5py.Group) -> pd.DataFrame:
    """Return the table of features, indexed by their symbols."""
    if "features" not in group:  # version 2
        return named(group["gene_names"][:]).assign(gene_ids=as_text(group["genes"][:]))
    stored = group["features"]
    features = named(stored["name"][:])
    for key, column in _FEATURE_COLUMNS.items():
        if key in stored:
            features[column] = as_text(stored[key][:])
    for key in _PROBE_COLUMNS:
        if key in stored:
            features[key] = _probe_column(key, stored[key][:])
    return features


def _probe_column(key: str, values: Array) -> Array | list[str]:
    """Return a column that describes probes. Some versions write its flags as text."""
    if values.dtype.kind in "biu":  # booleans and integers
        return values
    if key == "filtered_probes":
        return np.isin(as_text(values), ("True", "TRUE", "true"))
    return as_text(values)


def _is_of_genome(features: pd.DataFrame, genome: str | None) -> Array:
    """Return which features belong to `genome`, or all if it is None or the table has none."""
    if not genome or "genome" not in features:
        return np.ones(len(features), dtype=bool)
    if genome not in set(features["genome"]):
        raise InputError(unknown_name("genome", genome, set(features["genome"])))
    return (features["genome"] == genome).to_numpy()
