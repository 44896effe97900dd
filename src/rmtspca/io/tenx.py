"""Cell Ranger's HDF5 files, of versions 2 and 3."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.anndata_store import Opened
from rmtspca.io.base import Counts, ReadOptions, as_text, named
from rmtspca.io.stored_matrix import StoredMatrix


def is_10x_h5(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with suppress(OSError), h5py.File(path) as file:
        return any(
            isinstance(node, h5py.Group) and {"barcodes", "indptr"} <= set(node)
            for node in file.values()
        )
    return False


@contextmanager
def opened_10x_h5(path: Path, options: ReadOptions) -> Iterator[Opened]:
    with h5py.File(path) as file:
        groups = [
            name
            for name, node in file.items()
            if isinstance(node, h5py.Group) and "barcodes" in node
        ]
        if not groups:
            raise InputError(
                f"this HDF5 file is not h5ad, h5mu, loom or Cell Ranger's. It holds {list(file)[:10]}."
            )
        if groups != ["matrix"] and options.genome and options.genome not in groups:
            raise InputError(unknown_name("genome", options.genome, groups))
        if len(groups) > 1 and options.genome is None:
            raise InputError(f"the file holds several genomes: {', '.join(groups)}. Set `genome`.")
        group = file[groups[0] if len(groups) == 1 else options.genome]
        matrix = StoredMatrix(group, tuple(group["shape"][:2][::-1]))
        if "features" in group:
            genes = named(group["features/name"][:])
            columns = {"gene_ids": "id", "feature_types": "feature_type", "genome": "genome"}
            for column, key in columns.items():
                if key in group["features"]:
                    genes[column] = as_text(group["features"][key][:])
            for key in (
                "gene_id",
                "gene_name",
                "probe_region",
                "filtered_probes",
            ):  # of a matrix of probes
                if key in group["features"]:
                    values = group["features"][key][:]
                    genes[key] = (
                        values
                        if values.dtype.kind in "biu"
                        else np.isin(as_text(values), ("True", "TRUE", "true"))
                        if key == "filtered_probes"
                        else as_text(values)
                    )
        else:
            genes = named(group["gene_names"][:]).assign(gene_ids=as_text(group["genes"][:]))
        if len(genes) != matrix.shape[1]:
            raise InputError(
                f"the matrix has {matrix.shape[1]:,} genes, but {len(genes):,} are named."
            )
        yield Opened(matrix, named(group["barcodes"][:]), genes)


def read_10x_h5(path: Path, options: ReadOptions) -> Counts:
    with opened_10x_h5(path, options) as (matrix, cells, genes, *_):
        chosen = np.ones(len(genes), dtype=bool)
        if (
            options.genome
            and "genome" in genes
            and not (chosen := (genes["genome"] == options.genome).to_numpy()).any()
        ):
            raise InputError(unknown_name("genome", options.genome, set(genes["genome"])))
        return Counts(matrix.read(chosen), cells, genes[chosen])
