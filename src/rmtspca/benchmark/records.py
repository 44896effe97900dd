"""A job's `record.json`: how it ended, the rows that it measured, and what it was made from."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import digest_of
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError

FORMAT = 2  # of everything under results/<name>/
RECORD_FILE = "record.json"


@dataclass
class Record:
    step: str
    status: str = "ok"  # or "skipped" or "failed"
    reason: str = ""
    log: str = ""  # of the job where the failure began
    keys: dict[str, Any] = field(default_factory=dict)  # dataset, genes, replicate, method
    seconds: float | None = None  # these three are set for methods; other jobs have a benchmark file
    cpu_seconds: float | None = None
    peak_memory_mb: float | None = None
    benchmark: str = ""
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # for later jobs
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, still without their keys
    provenance: dict[str, str] = field(default_factory=dict)  # version, commit and code
    fingerprint: dict[str, str | None] = field(default_factory=dict)  # digests of settings, code and packages
    files: dict[str, str] = field(default_factory=dict)  # digests of the outputs
    watched: dict[str, str | None] = field(default_factory=dict)  # of files that no rule of ours makes
    made_from: dict[str, dict[str, str]] = field(default_factory=dict)  # earlier records, with the facts used
    format: int = FORMAT

    def __post_init__(self) -> None:
        self.path = Path(RECORD_FILE)  # not stored, as a run's folder may move

    @classmethod
    def read(cls, path: str | Path) -> "Record":
        """From the file, or from the folder that holds it."""
        path = Path(path, RECORD_FILE) if Path(path).is_dir() else Path(path)
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(f"{path} has format {stored['format']}, from a newer rmtspca. Upgrade to read it.")
        return cls(**stored).at(path)

    def at(self, path: str | Path) -> "Record":
        self.path = Path(path)
        return self

    def write(self, path: Path | None = None) -> None:
        # NumPy scalars are the only values here that JSON does not know.
        write_text(path or self.path, json.dumps(asdict(self), default=lambda value: value.item()))

    def add_rows(self, table: str, *rows: dict[str, Any]) -> None:
        self.tables.setdefault(table, []).extend(rows)

    def facts(self) -> dict[str, str]:
        """A digest of each thing that a later job can take from this one."""
        stated = {"status": [self.status, self.reason], "tables": self.tables, "watched": self.watched, **self.details}
        return self.files | {name: digest_of(value) for name, value in stated.items()}

    def link_to(self, earlier: Path) -> str:
        return os.path.relpath(earlier, self.path.parent)

    def depend_on(self, earlier: "Record", *only: str) -> None:
        """Note that this result comes from the earlier one, or from some of its facts."""
        facts = earlier.facts()
        self.made_from[self.link_to(earlier.path)] = {name: facts[name] for name in only or facts}

    def agrees_with(self, earlier: "Record") -> bool:
        """Whether the earlier job still gives what this one took from it."""
        return self.made_from.get(self.link_to(earlier.path), {}).items() <= earlier.facts().items()
