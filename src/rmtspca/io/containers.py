"""Compression and archives. Layers are told by their first bytes, since names often lie."""

import bz2
import errno
import gzip
import lzma
import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import count
from os import PathLike
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import ModuleType
from typing import Any, BinaryIO

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.common.memory import MemoryLimitError
from rmtspca.io.limits import MOST_LAYERS, MOST_MEMBERS, MOST_UNPACKED
from rmtspca.io.r.serialisation import SIGNATURE


def zstd() -> ModuleType:
    """On demand, since a method's own environment need not have it."""
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: zstd().open(stream),
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


class UnreadableError(InputError):
    """A file failed in a way that its reader does not foresee."""


@contextmanager
def blamed_on(path: str | PathLike[str]) -> Iterator[None]:
    """Start every error with the file's name, and turn damage into a plain message."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    except KeyError as error:
        raise UnreadableError(f"{path}: a part of the file is missing: {error}.") from None
    except MemoryError:
        raise MemoryLimitError(
            f"{path}: there is not enough memory to read it. Try a subset of the cells."
        ) from None
    except _DAMAGE as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise _no_room(f"{path}: ") from None
        raise InputError(f"{path}: the file is truncated or damaged ({error}).") from None
    except (
        Exception
    ) as error:  # the libraries that read these formats raise all sorts on a damaged file
        raise UnreadableError(
            f"{path}: the file is damaged, or of a form that is not read ({type(error).__name__}: {str(error)[:200]})."
        ) from error


def _no_room(start: str = "") -> InputError:
    return InputError(
        f"{start}the temporary folder {tempfile.gettempdir()} has no room to unpack the file. The file itself is "
        "not at fault. Set TMPDIR to a larger disk."
    )


class _Unpacker:
    """Copies into the temporary folder, up to the limit."""

    def __init__(self) -> None:
        self._written = 0

    def copy(self, source: BinaryIO, target: Path, stated_size: int = 0) -> None:
        self._require(stated_size)
        target.parent.mkdir(parents=True, exist_ok=True)
        if stated_size > shutil.disk_usage(target.parent).free:
            raise _no_room()
        with target.open("wb") as copy:
            while chunk := source.read(2**22):
                self._written += copy.write(chunk)
                self._require(0)

    def _require(self, more: int) -> None:
        if self._written + more > MOST_UNPACKED:
            raise InputError(
                f"it unpacks to more than the limit of {MOST_UNPACKED / 1e9:.0f} GB. Unpack it yourself, if it is real."
            )


@contextmanager
def decompressed(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, under however many layers of gzip, bzip2, xz and zstd."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        for layer in count():
            start = stream.peek(6)
            opener = next(
                (op for magic, op in _DECOMPRESSORS.items() if start.startswith(magic)), None
            )
            if opener is None:
                break
            if layer == MOST_LAYERS:
                raise InputError(f"the file is compressed more than {MOST_LAYERS} times over.")
            stream = stack.enter_context(opener(stream))
        yield stream


def kind_of(path: Path) -> str:
    """One of folder, tar, zip, hdf5, mtx, r and text."""
    if path.is_dir():
        return "folder"
    with decompressed(path) as stream:
        start = stream.read(1024)
    if not start.strip() and len(start) < 1024:
        raise InputError("the file is empty.")
    if is_web_page(start):
        raise InputError("this is a web page, not data. A download probably saved an error page.")
    marks = {
        "tar": start[257:262] == b"ustar",
        "zip": start.startswith(b"PK\x03\x04"),
        "hdf5": b"\x89HDF\r\n" in (start[:6], start[512:518]),
        "mtx": b"%%matrixmarket" in start.replace(b"\0", b"")[:17].lower(),
        "r": SIGNATURE.match(start),
    }
    return next((kind for kind, matches in marks.items() if matches), "text")


file_type = kind_of


def is_web_page(start: bytes) -> bool:
    """Also the XML with which object stores answer a refused request."""
    return (
        start.lstrip(b"\xef\xbb\xbf \t\r\n")
        .lower()
        .startswith((b"<!doctype html", b"<html", b"<?xml", b"<error>", b"<head>"))
    )


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """The path itself, or a decompressed copy in the temporary folder for formats that need to seek."""
    with path.open("rb") as file:
        is_compressed = file.read(6).startswith(tuple(_DECOMPRESSORS))
    if not is_compressed:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="rmtspca-") as folder:
        copy = Path(folder) / path.stem
        with decompressed(path) as stream:
            _Unpacker().copy(stream, copy)
        yield copy


@contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[Path]:
    """What to read in `path`: itself, or the member or only file of a folder or archive."""
    kind = kind_of(path)
    if kind == "folder":
        yield _choose(path, member)
    elif kind in ("tar", "zip"):
        with tempfile.TemporaryDirectory(prefix="rmtspca-") as folder:
            names, unpacker = [], _Unpacker()
            for name, size, open_member in _members(path, kind):
                names.append(name)
                if len(names) > MOST_MEMBERS:
                    raise InputError(
                        f"the archive has more than the limit of {MOST_MEMBERS:,} members."
                    )
                if member is None or _belongs_with(PurePosixPath(name), PurePosixPath(member)):
                    with open_member() as source:
                        unpacker.copy(source, Path(folder, name), size)
            if "xl/workbook.xml" in names:
                raise InputError("this is an Excel workbook. Save the sheet as CSV first.")
            for inner in (
                parent for parent in Path(member or "").parents if Path(folder, parent).is_file()
            ):
                with unpacked(
                    Path(folder, inner), Path(str(member)).relative_to(inner).as_posix()
                ) as content:
                    yield content
                return
            if member and not Path(folder, member).exists():
                raise InputError(unknown_name("archive member", member, names))
            yield _choose(Path(folder), member)
    else:
        yield path


def _belongs_with(name: PurePosixPath, member: PurePosixPath) -> bool:
    """A Matrix Market file needs the lists of names beside it. A member may lie in an archive within this one."""
    return (
        name.is_relative_to(member)
        or member.is_relative_to(name)
        or (".mtx" in member.name and name.parent == member.parent)
    )


def zarr_store(folder: Path) -> Path | None:
    """The folder if it is a zarr store, or else the only store in it."""
    while not any((folder / mark).exists() for mark in (".zgroup", "zarr.json")):
        inner = [
            path for path in folder.iterdir() if path.name[0] != "." and path.name != "__MACOSX"
        ]
        if len(inner) != 1 or not inner[0].is_dir() or inner[0].is_symlink():
            return None
        folder = inner[0]
    return folder


def visible_files(folder: Path) -> list[Path]:
    return sorted(
        file for file in folder.rglob("*") if file.is_file() and not file.name.startswith(".")
    )


def _choose(folder: Path, member: str | None) -> Path:
    if member is None:
        files = visible_files(folder)
        return files[0] if len(files) == 1 else folder
    if not (folder / member).exists():
        names = [file.relative_to(folder).as_posix() for file in visible_files(folder)]
        raise InputError(unknown_name("member", member, names))
    return folder / member


def _members(path: Path, kind: str) -> Iterator[tuple[str, int, Any]]:
    """The regular files of an archive, each with its size and a function that opens it. Links are never created."""
    if kind == "zip":
        with plain_file(path) as plain, zipfile.ZipFile(plain) as archive:
            for entry in archive.infolist():
                _require_inside(entry.filename)
                if not entry.is_dir():
                    yield entry.filename, entry.file_size, lambda entry=entry: archive.open(entry)
        return
    with decompressed(path) as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
        for info in tar:
            _require_inside(info.name)
            if info.issym() or info.islnk():
                _require_inside(info.linkname, info.name)
            if info.isfile():
                yield info.name, info.size, lambda info=info: tar.extractfile(info)


def _require_inside(target: str, name: str | None = None) -> None:
    as_windows = PureWindowsPath(target)  # splits at either kind of slash
    if as_windows.anchor or ".." in as_windows.parts:
        raise InputError(
            f"the archive member {name or target!r} points outside its folder, so it is refused."
        )
