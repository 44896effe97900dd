"""Short digests of values and of whole files, and names for files that hold wherever the folders are moved."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import write_text

PACKAGE = Path(__file__).resolve().parents[2]
STATE = Path(".snakemake/rmtspca")  # nothing in here is needed to tell whether a result is current
REMEMBERED_FROM = 10**6  # bytes


def digest_of(value: Any) -> str:
    """Of anything that JSON holds. The order of a mapping's keys does not count."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Of a file's content, or of the names and contents of a folder's files."""
    if not path.is_file():
        files = [file for file in path.rglob("*") if file.is_file() and file.name != ".DS_Store"]
        return digest_of({file.relative_to(path).as_posix(): file_digest(file) for file in files})
    # This spares reading gigabytes at every start. No program can set a change time back, unlike a date.
    found = path.stat()
    remembered = (
        STATE / "digests" / digest_of([path, found.st_ino, found.st_size, found.st_ctime_ns])
    )
    if remembered.exists():
        return remembered.read_text()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    if found.st_size > REMEMBERED_FROM:
        write_text(remembered, digest)
    return digest


def portable(path: str | Path) -> str:
    """A name that `located` turns into the same file of whichever package, workflow and folder are then in use."""
    if not (path := Path(path)).is_absolute():
        return f"./{path}"
    inside = [
        f"{mark}/{path.relative_to(root)}"
        for mark, root in _roots().items()
        if path.is_relative_to(root)
    ]
    return min(inside, key=lambda name: name.count("/"), default=str(path))


def located(name: str) -> Path:
    mark, _, rest = name.partition("/")
    return _roots()[mark] / rest if mark else Path(name)


def _roots() -> dict[str, Path]:
    workflow = Path(os.environ.get("RMTSPCA_SCRIPTS", PACKAGE / "workflow/scripts")).parent
    return {"<package>": PACKAGE, "<workflow>": workflow, ".": Path.cwd()}
