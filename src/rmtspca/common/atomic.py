"""Writing a file so that its final name never holds a part of it."""

import errno
import glob
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zlib import crc32

# A full disk, a full quota, and a limit on the size of a file.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """Yield the path of a hidden draft, and rename it to `target` if the block succeeds.

    The draft lies beside the target, as .PID.MACHINE.NAME, so it has the same suffix. A missing
    folder is made, and the target's drafts that killed processes left are deleted.
    """
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A folder may be shared with other machines, whose processes cannot be seen from here.
    machine = crc32(platform.node().encode())
    ending = f"{machine:08x}.{target.name}"
    _remove_abandoned_drafts(target.parent, ending)
    draft = target.with_name(f".{os.getpid()}.{ending}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        message = f"There is no room to write {target} ({error.strerror}). Nothing was replaced."
        raise OSError(error.errno, message) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(target: str | Path, text: str) -> None:
    """Write `text` to `target` in UTF-8, whole or not at all."""
    with atomic_path(target) as draft:
        draft.write_text(text, encoding="utf-8")


def require_room(draft: Path, n_bytes: int) -> None:
    """Raise the `OSError` that a file of this size would meet, before anything is written."""
    free = shutil.disk_usage(draft.parent).free
    if n_bytes > free:
        reason = f"it needs up to {n_bytes / 1e6:,.1f} MB, and {free / 1e6:,.1f} MB are free"
        raise OSError(errno.ENOSPC, reason)
    with draft.open("wb") as file:
        file.truncate(n_bytes)  # takes no space, but fails where the size of a file is limited
    draft.unlink()


def _remove_abandoned_drafts(folder: Path, ending: str) -> None:
    """Delete the drafts with this ending whose writers were killed."""
    if os.name != "posix":  # elsewhere, os.kill would end the writer
        return
    for draft in folder.glob(f".*.{glob.escape(ending)}"):
        writer = draft.name.removeprefix(".").removesuffix(f".{ending}")
        # The name may hold no process id, or the process may be another user's.
        with suppress(ValueError, OverflowError, PermissionError):
            try:
                os.kill(int(writer), 0)  # signal 0 only asks whether the process is alive
            except ProcessLookupError:
                draft.unlink(missing_ok=True)
