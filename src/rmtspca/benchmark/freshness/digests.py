"""Short digests of values and files, and names for files that hold wherever the folders move."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import write_text

PACKAGE = Path(__file__).resolve().parents[2]
STATE = Path(".snakemake/rmtspca")  # nothing in here is needed to tell whether a result is current
DIGEST_LENGTH = 16  # hex digits of a SHA-256
REMEMBERED_FROM_BYTES = 10**6  # a smaller file is as quickly read again


def digest_of(value: Any) -> str:
    """Return a digest of anything that JSON holds. The order of a mapping's keys does not count."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH]


def file_digest(path: Path) -> str:
    """Return a digest of a file's content, or of the names and contents of a folder's files."""
    if not path.is_file():
        files = [file for file in path.rglob("*") if file.is_file() and file.name != ".DS_Store"]
        return digest_of({file.relative_to(path).as_posix(): file_digest(file) for file in files})

    # This spares reading gigabytes at every start. Unlike a date, a change time cannot be set back.
    status = path.stat()
    identity = digest_of([path, status.st_ino, status.st_size, status.st_ctime_ns])
    remembered = STATE / "digests" / identity
    if remembered.exists():
        return remembered.read_text()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]
    if status.st_size > REMEMBERED_FROM_BYTES:
        write_text(remembered, digest)
    return digest


def portable(path: str | Path) -> str:
    """Return a file's name relative to the package, the workflow or the run's folder.

    An example is `<package>/solvers/fista.py`. `located` turns it into the same file of whichever
    package, workflow and folder are then in use. A file outside all three keeps its absolute path.
    """
    path = Path(path)
    if not path.is_absolute():
        return f"./{path}"
    names = [
        f"{mark}/{path.relative_to(root)}"
        for mark, root in _roots().items()
        if path.is_relative_to(root)
    ]
    return min(names, key=lambda name: name.count("/"), default=str(path))  # the nearest root


def located(name: str) -> Path:
    """Return the file that a `portable` name stands for."""
    mark, _, rest = name.partition("/")
    return _roots()[mark] / rest if mark else Path(name)


def _roots() -> dict[str, Path]:
    """Return the folder of each mark. `planning.session` tells jobs where the scripts are."""
    scripts = Path(os.environ.get("RMTSPCA_SCRIPTS", PACKAGE / "workflow/scripts"))
    return {"<package>": PACKAGE, "<workflow>": scripts.parent, ".": Path.cwd()}
