"""Turning whatever goes wrong in reading a file into one message that names the file."""

import errno
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from textwrap import shorten

from rmtspca.common.errors import InputError
from rmtspca.common.memory import MemoryLimitError

# What the decompressors, the archive readers and h5py raise on a file that is cut short or corrupt.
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
            raise InputError(f"{path}: {no_room_message()}") from None
        raise InputError(f"{path}: the file is truncated or damaged ({error}).") from None
    except Exception as error:  # the libraries of these formats raise all sorts on a damaged file
        cause = f"{type(error).__name__}: {shorten(str(error), width=200)}"
        raise UnreadableError(
            f"{path}: the file is damaged, or of a form that is not read ({cause})."
        ) from error


def no_room_message() -> str:
    """Return what to say when the temporary folder is full."""
    return (
        f"the temporary folder {tempfile.gettempdir()} has no room to unpack the file. "
        "The file itself is not at fault. Set TMPDIR to a larger disk."
    )
