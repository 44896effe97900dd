"""Compressed files, and the type of what they hold. First bytes decide, since names often lie."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import IO, Any, BinaryIO

from rmtspca.common.errors import InputError
from rmtspca.io.errors import no_room_message
from rmtspca.io.limits import MAX_NESTING, MAX_UNPACKED_BYTES

_TAR_SIGNATURE_OFFSET = 257  # after the first member's name, size and date
_H5MU_SIGNATURE_OFFSET = 512  # a MuData has a block of its own before HDF5's signature
_MTX_BANNER = b"%%matrixmarket"
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"  # the bytes that those of UTF-8 and UTF-16 have
_SPACES = b" \t\r\n"


def zstd() -> ModuleType:
    """Import the zstd module on demand, since a method's own environment need not have it."""
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


_DECOMPRESSOR_OF_SIGNATURE: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: zstd().open(stream),  # so that zstd is imported only now
}
_LONGEST_SIGNATURE = max(map(len, _DECOMPRESSOR_OF_SIGNATURE))
_HDF5_SIGNATURE = b"\x89HDF\r\n"
_ZIP_SIGNATURE = b"PK\x03\x04"
_R_SIGNATURE = re.compile(
    rb"(RD[XAB][23]\r?\n)?"  # only a workspace has this line
    rb"(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n)"  # XDR, binary or ASCII, and the version
)
_WEB_PAGE_STARTS = (b"<!doctype html", b"<html", b"<?xml", b"<error>", b"<head>")
_BYTES_JUDGED = 1024  # every signature lies within these
_COPY_BYTES = 2**22  # at a time


@contextmanager
def decompressed(path: Path) -> Iterator[BinaryIO]:
    """Open a file's bytes, under however many layers of gzip, bzip2, xz and zstd."""
    with ExitStack() as stack:
        stream = stack.enter_context(path.open("rb"))
        n_layers = 0
        while decompressor := _decompressor_for(stream):
            n_layers += 1
            if n_layers > MAX_NESTING:
                raise InputError(f"the file is compressed more than {MAX_NESTING} times over.")
            stream = stack.enter_context(decompressor(stream))
        yield stream


def _decompressor_for(stream: Any) -> Callable[[BinaryIO], Any] | None:
    """Return the function that undoes a stream's compression, or None if it has none."""
    start = stream.peek(_LONGEST_SIGNATURE)
    for signature, decompressor in _DECOMPRESSOR_OF_SIGNATURE.items():
        if start.startswith(signature):
            return decompressor
    return None


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """Give the path itself or a temporary, decompressed copy, for formats that need to seek."""
    with path.open("rb") as file:
        is_compressed = _decompressor_for(file) is not None
    if not is_compressed:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="rmtspca-") as folder:
        copy = Path(folder) / path.stem
        with decompressed(path) as stream:
            Unpacker().copy(stream, copy)
        yield copy


class Unpacker:
    """Copies streams into the temporary folder, until together they pass the limit."""

    def __init__(self) -> None:
        self._bytes_written = 0

    def copy(self, source: IO[bytes], target: Path, stated_size: int = 0) -> None:
        """Write a stream to `target`. If its size is stated, a lack of room is found at once."""
        self._require_within_limit(self._bytes_written + stated_size)
        target.parent.mkdir(parents=True, exist_ok=True)
        if stated_size > shutil.disk_usage(target.parent).free:
            raise InputError(no_room_message())
        with target.open("wb") as copy:
            while chunk := source.read(_COPY_BYTES):
                self._bytes_written += copy.write(chunk)
                self._require_within_limit(self._bytes_written)

    @staticmethod
    def _require_within_limit(n_bytes: int) -> None:
        """Refuse to unpack so many bytes, if they are too many."""
        if n_bytes > MAX_UNPACKED_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:.0f} GB. "
                "Unpack it yourself, if it is real."
            )


def file_type(path: Path) -> str:
    """Return "folder", "tar", "zip", "hdf5", "mtx", "r" or "text", whatever the compression.

    A file with no known signature is taken for text. An empty file and a web page are refused.
    """
    if path.is_dir():
        return "folder"
    with decompressed(path) as stream:
        start = stream.read(_BYTES_JUDGED)
    if not start.strip() and len(start) < _BYTES_JUDGED:
        raise InputError("the file is empty.")
    if is_web_page(start):
        raise InputError("this is a web page, not data. A download probably saved an error page.")
    if start.startswith(b"ustar", _TAR_SIGNATURE_OFFSET):
        return "tar"
    if start.startswith(_ZIP_SIGNATURE):
        return "zip"
    if any(start.startswith(_HDF5_SIGNATURE, offset) for offset in (0, _H5MU_SIGNATURE_OFFSET)):
        return "hdf5"
    letters = start.replace(b"\0", b"").lower()  # UTF-16 has zeros between them
    if letters.lstrip(_BYTE_ORDER_MARKS + _SPACES).startswith(_MTX_BANNER):
        return "mtx"
    return "r" if _R_SIGNATURE.match(start) else "text"


def is_web_page(start: bytes) -> bool:
    """Tell whether a file starts as HTML, or as the XML of a server that refused a request."""
    after_mark_and_spaces = start.lstrip(_BYTE_ORDER_MARKS + _SPACES)
    return after_mark_and_spaces.lower().startswith(_WEB_PAGE_STARTS)


def zarr_store(folder: Path) -> Path | None:
    """Return the folder if it is a zarr store, or else the store that is all it holds, or None."""
    # Zarr 2 marks a store with .zgroup, and zarr 3 with zarr.json. macOS adds __MACOSX to a zip.
    while not any((folder / mark).exists() for mark in (".zgroup", "zarr.json")):
        inner = [path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))]
        if len(inner) != 1 or not inner[0].is_dir() or inner[0].is_symlink():
            return None
        folder = inner[0]
    return folder
