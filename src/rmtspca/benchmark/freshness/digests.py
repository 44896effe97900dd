"""Short digests of values and of files."""

import hashlib
import json
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import write_text

LENGTH = 16
STATE = Path(".snakemake/rmtspca")  # nothing in here is needed to tell whether a result is current


def digest_of(value: Any) -> str:
    """Of anything that JSON holds. The order of a mapping's keys does not count."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:LENGTH]


def file_digest(path: Path) -> str:
    """Of a file's content, or of the names and contents of a folder's files."""
    if path.is_dir():
        return digest_of({file.relative_to(path).as_posix(): file_digest(file) for file in _files_in(path)})
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:LENGTH]


def _files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file() and file.name != ".DS_Store")


class RememberedDigests:
    """Spares reading gigabytes at every start. No program can set a file's change time back, unlike its date."""

    def __init__(self, store: Path = STATE / "digests.json") -> None:
        self._store = store
        self._known = json.loads(store.read_text()) if store.exists() else {}

    def of(self, path: Path) -> str:
        states = [(str(file), file.stat()) for file in (_files_in(path) if path.is_dir() else [path])]
        state = digest_of([(name, found.st_ino, found.st_size, found.st_ctime_ns) for name, found in states])
        if self._known.get(str(path), [None])[0] != state:
            self._known[str(path)] = [state, file_digest(path)]
            write_text(self._store, json.dumps(self._known))
        return self._known[str(path)][1]
