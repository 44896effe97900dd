"""Finding one member of a folder, or of a tar or zip archive, which is unpacked for it."""

import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.io.containers import Unpacker, decompressed, file_type, plain_file
from rmtspca.io.limits import MAX_ARCHIVE_MEMBERS


class _Entry(NamedTuple):
    """A regular file in an archive."""

    name: str
    size: int
    open: Callable[[], Any]


@contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[Path]:
    """Give what is to be read in a folder or archive: `member`, its only file, or all of it.

    `member` may lead through an inner archive, as a.zip/b.csv does. A path that is neither a folder
    nor an archive is given as it is. What is unpacked lasts until the context ends.
    """
    kind = file_type(path)
    if kind not in ("tar", "zip"):
        yield _member_of_folder(path, member) if kind == "folder" else path
        return
    with tempfile.TemporaryDirectory(prefix="rmtspca-") as temporary:
        folder = Path(temporary)
        entries = _zip_entries(path) if kind == "zip" else _tar_entries(path)
        names = _extract(entries, folder, member)
        if "xl/workbook.xml" in names:  # an .xlsx file is a zip archive
            raise InputError("this is an Excel workbook. Save the sheet as CSV first.")
        if member and not (folder / member).exists():
            inner_archive = _file_on_the_way(folder, member)
            if inner_archive is None:
                raise InputError(unknown_name("archive member", member, names))
            rest = (folder / member).relative_to(inner_archive).as_posix()
            with unpacked(inner_archive, rest) as content:
                yield content
        else:
            yield _member_of_folder(folder, member)


def visible_files(folder: Path) -> list[Path]:
    """Return the files at any depth in a folder, in order, without the hidden ones."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(file for file in files if not file.name.startswith("."))


def _member_of_folder(folder: Path, member: str | None) -> Path:
    """Return `member`, or without one the folder's only file, or else the folder."""
    if member is None:
        files = visible_files(folder)
        return files[0] if len(files) == 1 else folder
    if not (folder / member).exists():
        names = [file.relative_to(folder).as_posix() for file in visible_files(folder)]
        raise InputError(unknown_name("member", member, names))
    return folder / member


def _file_on_the_way(folder: Path, member: str) -> Path | None:
    """Return the file that the path `member` leads through, as a.zip/b.csv does, or None."""
    on_the_way = (folder / parent for parent in Path(member).parents)
    return next((path for path in on_the_way if path.is_file()), None)


def _extract(entries: Iterator[_Entry], folder: Path, member: str | None) -> list[str]:
    """Write the files that `member` needs, or else all, into `folder`. Return the names of all."""
    unpacker = Unpacker()
    names = []
    for entry in entries:
        names.append(entry.name)
        if len(names) > MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"the archive has more than the limit of {MAX_ARCHIVE_MEMBERS:,} members."
            )
        if member is None or _is_needed(PurePosixPath(entry.name), PurePosixPath(member)):
            with entry.open() as source:
                unpacker.copy(source, folder / entry.name, entry.size)
    return names


def _is_needed(file: PurePosixPath, member: PurePosixPath) -> bool:
    """Tell whether a file of an archive has to be unpacked in order to read `member`."""
    is_part_of_member = file.is_relative_to(member)
    is_inner_archive = member.is_relative_to(file)
    # The lists of genes and barcodes lie beside a Matrix Market file.
    may_name_the_matrix = ".mtx" in member.name and file.parent == member.parent
    return is_part_of_member or is_inner_archive or may_name_the_matrix


def _zip_entries(path: Path) -> Iterator[_Entry]:
    """Yield the files of a zip archive."""
    with plain_file(path) as plain, zipfile.ZipFile(plain) as archive:
        for info in archive.infolist():
            _require_inside(info.filename, member_name=info.filename)
            if not info.is_dir():
                yield _Entry(info.filename, info.file_size, partial(archive.open, info))


def _tar_entries(path: Path) -> Iterator[_Entry]:
    """Yield the regular files of a tar archive, in one pass. Links are never created."""
    with decompressed(path) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for info in archive:
            _require_inside(info.name, member_name=info.name)
            if info.issym() or info.islnk():
                _require_inside(info.linkname, member_name=info.name)
            if info.isfile():
                yield _Entry(info.name, info.size, partial(archive.extractfile, info))


def _require_inside(target: str, member_name: str) -> None:
    """Refuse a member whose own path, or whose link's target, leaves the archive's folder."""
    as_windows = PureWindowsPath(target)  # which splits at either kind of slash
    if as_windows.anchor or ".." in as_windows.parts:
        raise InputError(
            f"the archive member {member_name!r} points outside its folder, so it is refused."
        )
