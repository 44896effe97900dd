"""From a path to the file that holds the counts, and to the reader of its format."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import h5py

from rmtspca.common.errors import InputError
from rmtspca.io.archives import unpacked
from rmtspca.io.base import Counts, ReadOptions
from rmtspca.io.containers import file_type, plain_file, zarr_store
from rmtspca.io.formats.anndata_store import read_anndata
from rmtspca.io.formats.folders import read_folder
from rmtspca.io.formats.loom import read_loom
from rmtspca.io.formats.mtx import read_mtx
from rmtspca.io.formats.old_anndata import read_old_anndata
from rmtspca.io.formats.plain_arrays import is_npz, read_npz, read_plain_hdf5
from rmtspca.io.formats.r.reader import read_r_counts
from rmtspca.io.formats.table import read_text_counts
from rmtspca.io.formats.tenx import read_10x_h5
from rmtspca.io.limits import MAX_NESTING

Reader = Callable[[Path, ReadOptions], Counts]

_READERS: dict[str, Reader] = {"mtx": read_mtx, "r": read_r_counts, "text": read_text_counts}


@dataclass(frozen=True)
class Source:
    """A file or folder that one reader can read as it is."""

    path: Path
    reader: Reader
    options: ReadOptions

    def read(self) -> Counts:
        """Read the counts, without cleaning them."""
        return self.reader(self.path, self.options)


@contextmanager
def open_source(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Find what to read at `path`. Whatever has to be unpacked lasts until the context ends."""
    with ExitStack() as stack:
        yield _find_source(path, options, stack, depth=0)


def _find_source(path: Path, options: ReadOptions, stack: ExitStack, depth: int) -> Source:
    """Descend through folders and archives. `depth` counts the archives that were opened."""
    if depth > MAX_NESTING:
        raise InputError(f"it holds archives within archives, more than {MAX_NESTING} deep.")
    kind = file_type(path)
    if kind in _READERS:
        return Source(path, _READERS[kind], options)
    if kind == "hdf5":
        plain = stack.enter_context(plain_file(path))
        return Source(plain, _hdf5_reader(plain), options)
    if kind == "zip" and zipfile.is_zipfile(path) and is_npz(path):
        return Source(path, read_npz, options)
    store = zarr_store(path) if kind == "folder" else None
    if store:
        return Source(store, read_anndata, options)

    content = stack.enter_context(unpacked(path, options.member))
    options = replace(options, member=None)  # it has been found
    if content != path:
        inner_depth = depth if kind == "folder" else depth + 1
        return _find_source(content, options, stack, inner_depth)

    def read_file(file: Path) -> Counts:
        """Read the one file that turns out to hold a folder's counts."""
        return _find_source(file, options, stack, depth).read()

    return Source(path, partial(read_folder, read_file=read_file), options)


def _hdf5_reader(path: Path) -> Reader:
    """Return the reader of an HDF5 file, whose format shows in the names at its top.

    A file with none of the known names goes to 10x's reader, whose groups may have any name.
    """
    with h5py.File(path) as file:
        if isinstance(file.get("obs"), h5py.Dataset):
            return read_old_anndata
        if "mod" in file or "obs" in file or ("X" in file and "var" in file):
            return read_anndata
        if "row_attrs" in file:
            return read_loom
        return read_plain_hdf5 if "X" in file else read_10x_h5
