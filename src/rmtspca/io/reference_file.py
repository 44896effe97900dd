"""Reading a few fields of an h5ad file or a zarr store, and leaving its matrices on disk."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import anndata
import h5py
import zarr

from rmtspca.common.errors import InputError
from rmtspca.common.memory import memory_limit
from rmtspca.io.containers import zarr_store
from rmtspca.io.errors import blamed_on
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import as_matrix
from rmtspca.linalg.on_disk import stored_chunks

BYTES_PER_LOADED_VALUE = 32  # a value and its index, by gene and again by cell


def read_fields(
    path: str | Path, tables: Sequence[str], entries: Mapping[str, Sequence[str]]
) -> anndata.AnnData:
    """Return an AnnData with only some `tables`, such as "var", and some `entries` of its groups.

    `entries` maps a group, such as "uns", to names in it. What the file lacks is left out.
    """
    with _opened(path) as root:
        fields = {name: anndata.io.read_elem(root[name]) for name in tables if name in root}
        for group, names in entries.items():
            present = [name for name in names if f"{group}/{name}" in root]
            fields[group] = {name: anndata.io.read_elem(root[group][name]) for name in present}
        return anndata.AnnData(**fields)


def matrix_on_disk(path: str | Path, layer: str | None, shape: tuple[int, int]) -> Chunks | None:
    """Return X or a layer as chunks of cells, or None if it is absent.

    A matrix that is stored by gene is loaded whole, or counts as absent if it is too large.
    """
    place = "X" if layer is None else f"layers/{layer}"
    with _opened(path) as root:
        encoding = root[place].attrs.get("encoding-type") if place in root else "null"
        if encoding == "null":  # which is also how anndata stores an X of None
            return None
        if encoding != "csc_matrix":
            return stored_chunks(root[place], shape)
        if BYTES_PER_LOADED_VALUE * root[place]["data"].size > memory_limit():
            return None
        return Chunks.whole(as_matrix(anndata.io.read_elem(root[place])))


@contextmanager
def _opened(path: str | Path) -> Iterator[Any]:
    """Yield the root group of the file or store. Any error in the block names the path."""
    location = Path(path).expanduser()
    with blamed_on(path):
        if not location.is_dir():
            with h5py.File(location) as file:
                yield file
            return
        store = zarr_store(location)
        if store is None:
            raise InputError("this folder is not a zarr store.")
        yield zarr.open_group(store, mode="r", use_consolidated=False)
