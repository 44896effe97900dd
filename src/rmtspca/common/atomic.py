"""Writing a file so that its final name never holds a part of it."""

import errno
import glob
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zlib import crc32

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """Yield a hidden sibling with the same suffix, and rename it to `target` if the block succeeds."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A folder may be shared with other machines, whose processes cannot be seen from here.
    name = f"{crc32(platform.node().encode()):08x}.{target.name}"
    _remove_abandoned(target.parent, name)
    draft = target.with_name(f".{os.getpid()}.{name}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise OSError(
            error.errno,
            f"There is no room to write {target} ({error.strerror}). Nothing was replaced.",
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(target: str | Path, text: str) -> None:
    with atomic_path(target) as draft:
        draft.write_text(text, encoding="utf-8")


def _remove_abandoned(folder: Path, name: str) -> None:
    """The drafts of this file whose writers were killed."""
    for draft in folder.glob(f".*.{glob.escape(name)}") if os.name == "posix" else ():
        with suppress(ValueError, OverflowError, PermissionError):
            try:
                os.kill(
                    int(draft.name[1 : -len(name) - 1]), 0
                )  # which only asks whether it is alive
            except ProcessLookupError:
                draft.unlink(missing_ok=True)
