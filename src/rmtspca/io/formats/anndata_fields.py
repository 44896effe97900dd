"""What an AnnData file holds besides its counts: other matrices, embeddings, graphs and notes.

anndata reads each element by itself, so that one that is damaged costs no other.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import anndata
import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.formats.anndata_store import matrix_or_none, matrix_places
from rmtspca.io.formats.anndata_tables import members, read_table
from rmtspca.io.formats.stored_counts import StoredCounts
from rmtspca.io.metadata import writable

# A sparse value takes up to 12 bytes, and cutting a matrix to its genes makes a copy.
_BYTES_PER_VALUE_AND_COPY = 24


def read_other_fields(stored: StoredCounts, max_bytes: float) -> anndata.AnnData:
    """Return the file's AnnData with everything but the counts and the columns of `obs`.

    Its matrices of cells × genes are Dask arrays if together they need more than `max_bytes`.
    """
    group = stored.group
    read_elsewhere = ("raw/X", stored.place)
    places = [place for place in matrix_places(group).values() if place not in read_elsewhere]
    has_raw = "X" in members(group, "raw")
    is_lazy = _size_in_memory(group, [*places, "raw/X"]) > max_bytes

    failed: list[str] = []
    with warnings.catch_warnings(action="ignore"):  # about old encodings and repeated names
        adata = anndata.AnnData(obs=stored.cells[[]], var=_main_gene_table(stored))
        for place in [*places, *_small_places(group)]:
            with noting_failure(place, failed):
                store_at(adata, place, _read(group, place, is_lazy=is_lazy and place in places))
        if has_raw:
            with noting_failure("raw", failed):
                adata.raw = _read_raw(group, is_lazy)
        if stored.is_turned and adata.raw is not None:  # which `adata.T` drops
            failed.append("raw")
        if stored.is_turned:
            adata = adata.T
    warn_of_failures(failed)
    return adata


def _size_in_memory(group: Any, places: list[str]) -> float:
    """Return about how many bytes the matrices at these places would need."""
    matrices = [matrix_or_none(group, place) for place in places]
    return _BYTES_PER_VALUE_AND_COPY * sum(matrix.n_stored for matrix in matrices if matrix)


def _main_gene_table(stored: StoredCounts) -> pd.DataFrame:
    """Return `var`, which has been read already unless the counts may have the genes of raw."""
    if not (stored.place or "").startswith(("raw/", "obsm/")):
        return stored.features
    n_genes = stored.main.shape[1] if stored.main else None
    return read_table(stored.group, "var", "gene", n_genes)


def _small_places(group: Any) -> Iterator[str]:
    """Yield the place of each element that is always read into memory, such as obsm/X_pca."""
    for field in ("obsm", "varm", "obsp", "varp", "uns"):
        for key in members(group, field):
            yield f"{field}/{key}"


@contextmanager
def noting_failure(place: str, failed: list[str]) -> Iterator[None]:
    """Add `place` to `failed` in place of the error, if its element cannot be read."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception:  # h5py, zarr and their codecs raise all sorts
        failed.append(place)


def warn_of_failures(failed: list[str]) -> None:
    """Name the elements that could not be read, if there are any."""
    if failed:
        warn(f"Left out what could not be read: {', '.join(failed)}.")


def _read(group: Any, place: str, is_lazy: bool = False) -> Any:
    """Read one element with anndata, as a Dask array if `is_lazy`."""
    if is_lazy:
        return anndata.experimental.read_elem_lazy(group[place])
    return anndata.io.read_elem(group[place])


def store_at(adata: anndata.AnnData, place: str, value: Any) -> None:
    """Put a value where its place in the file says, as "obsm/X_pca" does."""
    if place == "X":
        adata.X = value
        return
    field, _, key = place.partition("/")
    getattr(adata, field)[key] = value


def _read_raw(group: Any, is_lazy: bool) -> anndata.AnnData:
    """Read raw, which has the genes of X if it lists none of its own."""
    matrix = _read(group, "raw/X", is_lazy)
    table = "raw/var" if "var" in members(group, "raw") else "var"
    genes = writable(read_table(group, table, "gene", matrix.shape[1]), "gene")
    varm = {key: _read(group, f"raw/varm/{key}") for key in members(group, "raw/varm")}
    return anndata.AnnData(matrix, var=genes, varm=varm)
