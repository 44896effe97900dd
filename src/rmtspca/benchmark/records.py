"""A job's `record.json`: how it ended, the rows that it measured, and what it was made from."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import file_digest, located, portable
from rmtspca.benchmark.freshness.packages import installed
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError

FORMAT = 3  # of everything under results/<name>/
RECORD_FILE = "record.json"


@dataclass
class Record:
    step: str
    status: str = "ok"  # or "skipped" or "failed"
    reason: str = ""
    log: str = ""  # of the job where the failure began
    keys: dict[str, Any] = field(default_factory=dict)  # dataset, genes, replicate, method
    seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory_mb: float | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # for later jobs
    tables: dict[str, list[dict[str, Any]]] = field(
        default_factory=dict
    )  # rows, still without their keys
    provenance: dict[str, str] = field(default_factory=dict)  # version, commit and code
    settings: str = ""  # a digest of the rule's params
    packages: dict[str, str] = field(default_factory=dict)
    made_from: dict[str, str] = field(
        default_factory=dict
    )  # a digest of each file that the job read or imported
    format: int = FORMAT

    def __post_init__(self) -> None:
        self.path = Path(RECORD_FILE)  # not stored, as a run's folder may move

    @classmethod
    def read(cls, path: str | Path) -> "Record":
        """From the file, or from the folder that holds it."""
        path = Path(path, RECORD_FILE) if Path(path).is_dir() else Path(path)
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path} has format {stored['format']}, from a newer rmtspca. Upgrade to read it."
            )
        record = cls(
            **{known.name: stored[known.name] for known in fields(cls) if known.name in stored}
        )
        record.path = path
        return record

    def write(self, path: Path | None = None) -> None:
        # NumPy scalars are the only values here that JSON does not know.
        write_text(path or self.path, json.dumps(asdict(self), default=lambda value: value.item()))

    def add_rows(self, table: str, *rows: dict[str, Any]) -> None:
        self.tables.setdefault(table, []).extend(rows)

    def watch(self, paths: Iterable[str | Path]) -> None:
        self.made_from |= {portable(path): file_digest(Path(path)) for path in paths}

    def outdated(self, settings: str, digest: Callable[[Path], str] = file_digest) -> str:
        """Why the job might give another result now, if it might."""
        if self.settings != settings:
            return "its settings changed"
        changed = [
            name for name, version in self.packages.items() if installed().get(name) != version
        ]
        changed += [
            name for name, found in self.made_from.items() if digest(located(name)) != found
        ]
        return f"{changed[0]} changed" if changed else ""


def records_of(files: Iterable[str | Path]) -> list[Record]:
    """Those of the jobs that made these files. A job's record lies beside its other outputs."""
    paths = [
        path if path.parent.name == "_records" else path.with_name(RECORD_FILE)
        for path in map(Path, files)
    ]
    return [Record.read(path) for path in dict.fromkeys(paths) if path.exists()]
