"""Compression and archives. Layers are told by their first bytes, since names often lie."""

import bz2
import gzip
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, BinaryIO

from rmtspca.common.errors import InputError, unknown_name

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


@contextmanager
def blamed_on(path: str | Path) -> Iterator[None]:
    """Start every error with the file's name, and turn damage into a plain message."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: the file is truncated or damaged ({error}).") from None


@contextmanager
def decompressed(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, under however many layers of gzip, bzip2 and xz."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        for _ in range(5):
            start = stream.peek(6)
            opener = next((op for magic, op in _DECOMPRESSORS.items() if start.startswith(magic)), None)
            if opener is None:
                break
            stream = stack.enter_context(opener(stream))
        yield stream


def kind_of(path: Path) -> str:
    """One of folder, tar, zip, hdf5, mtx, r and text."""
    if path.is_dir():
        return "folder"
    with decompressed(path) as stream:
        start = stream.read(1024)
    if not start.strip():
        raise InputError("the file is empty.")
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError("this is zstd-compressed, which is not read. Unpack it with `zstd -d` first.")
    if is_web_page(start):
        raise InputError("this is a web page, not data. A download probably saved an error page.")
    marks = {
        "tar": start[257:262] == b"ustar",
        "zip": start.startswith(b"PK\x03\x04"),
        "hdf5": b"\x89HDF\r\n" in (start[:6], start[512:518]),
        "mtx": b"%%matrixmarket" in start.replace(b"\0", b"")[:17].lower(),
        "r": start.startswith((b"X\n\0", b"RDX2\n", b"RDX3\n")),
    }
    return next((kind for kind, matches in marks.items() if matches), "text")


def is_web_page(start: bytes) -> bool:
    return start.lstrip().lower().startswith((b"<!doctype html", b"<html"))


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
        with decompressed(path) as stream, copy.open("wb") as target:
            shutil.copyfileobj(stream, target, 2**22)
        yield copy


@contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[Path]:
    """What to read in `path`: itself, or the member or only file of a folder or archive."""
    kind = kind_of(path)
    if kind == "folder":
        yield _choose(path, member)
    elif kind in ("tar", "zip"):
        with tempfile.TemporaryDirectory(prefix="rmtspca-") as folder:
            names = []
            for name, open_member in _members(path, kind):
                names.append(name)
                if member is None or PurePosixPath(name).is_relative_to(member):
                    target = Path(folder, name)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with open_member() as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy, 2**22)
            if "xl/workbook.xml" in names:
                raise InputError("this is an Excel workbook. Save the sheet as CSV first.")
            if member and not Path(folder, member).exists():
                raise InputError(unknown_name("archive member", member, names))
            yield _choose(Path(folder), member)
    else:
        yield path


def visible_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file() and not file.name.startswith("."))


def _choose(folder: Path, member: str | None) -> Path:
    if member is None:
        files = visible_files(folder)
        return files[0] if len(files) == 1 else folder
    if not (folder / member).exists():
        names = [file.relative_to(folder).as_posix() for file in visible_files(folder)]
        raise InputError(unknown_name("member", member, names))
    return folder / member


def _members(path: Path, kind: str) -> Iterator[tuple[str, Any]]:
    """The regular files of an archive, each with a function that opens it. Links are never created."""
    if kind == "zip":
        with plain_file(path) as plain, zipfile.ZipFile(plain) as archive:
            for entry in archive.infolist():
                _require_inside(entry.filename)
                if not entry.is_dir():
                    yield entry.filename, lambda entry=entry: archive.open(entry)
        return
    with decompressed(path) as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
        for info in tar:
            _require_inside(info.name)
            if info.issym() or info.islnk():
                _require_inside(info.linkname, info.name)
            if info.isfile():
                yield info.name, lambda info=info: tar.extractfile(info)


def _require_inside(target: str, name: str | None = None) -> None:
    as_windows = PureWindowsPath(target)  # splits at either kind of slash
    if as_windows.anchor or ".." in as_windows.parts:
        raise InputError(f"the archive member {name or target!r} points outside its folder, so it is refused.")
