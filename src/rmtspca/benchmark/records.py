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

FORMAT = 4  # of everything under results/<name>/
RECORD_FILE = "record.json"


@dataclass
class Record:
    """What a job leaves beside its outputs, whether it succeeded or not."""

    step: str
    status: str = "ok"  # or "skipped" or "failed"
    reason: str = ""
    refused: bool = False  # whether it failed because a method's output broke the contract
    log: str = ""  # of the job where the failure began
    keys: dict[str, Any] = field(default_factory=dict)  # dataset, genes, replicate, method
    seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory_mb: float | None = None
    # The whole job's CPU time, peak memory and request. Above, a fit's are those of its method.
    usage: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # for later jobs
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, without `keys`
    provenance: dict[str, str] = field(default_factory=dict)  # version, commit and code
    settings: str = ""  # a digest of the rule's params
    packages: dict[str, str] = field(default_factory=dict)  # versions
    made_from: dict[str, str] = field(default_factory=dict)  # digests of its inputs and code
    format: int = FORMAT

    def __post_init__(self) -> None:
        """Add the record's own `path`, which is no field, as a run's folder may move."""
        self.path = Path(RECORD_FILE)

    @classmethod
    def read(cls, path: str | Path) -> "Record":
        """Read a record from its file, or from the folder that holds it."""
        path = Path(path, RECORD_FILE) if Path(path).is_dir() else Path(path)
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path} has format {stored['format']}, from a newer rmtspca. Upgrade to read it."
            )
        names = {known.name for known in fields(cls)}
        record = cls(**{name: value for name, value in stored.items() if name in names})
        record.path = path
        return record

    def write(self, path: Path | None = None) -> None:
        """Write the record to `path`, or to where it belongs."""
        # NumPy scalars are the only values here that JSON does not know.
        text = json.dumps(asdict(self), default=lambda scalar: scalar.item())
        write_text(path or self.path, text)

    def add_rows(self, table: str, *rows: dict[str, Any]) -> None:
        """Add measurements, which will reach tables/<table>.tsv."""
        self.tables.setdefault(table, []).extend(rows)

    def watch(self, paths: Iterable[str | Path]) -> None:
        """Note the content of these files, so that a change to one makes the record outdated."""
        self.made_from |= {portable(path): file_digest(Path(path)) for path in paths}

    def outdated(self, settings: str, digest: Callable[[Path], str] = file_digest) -> str:
        """Return why the job might give another result now, or "" if it would give the same."""
        if self.settings != settings:
            return "its settings changed"
        for package, version in self.packages.items():
            if installed().get(package) != version:
                return f"{package} changed"
        for name, recorded_digest in self.made_from.items():
            if digest(located(name)) != recorded_digest:
                return f"{name} changed"
        return ""


def records_of(files: Iterable[str | Path]) -> list[Record]:
    """Return the records of the jobs that made these files.

    A record lies beside its job's other outputs. Those of tables and figures lie in `_records/`.
    """
    paths = [
        path if path.parent.name == "_records" else path.with_name(RECORD_FILE)
        for path in map(Path, files)
    ]
    return [Record.read(path) for path in dict.fromkeys(paths) if path.exists()]
