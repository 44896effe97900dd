"""Every step writes one folder with a `record.json`, whether it worked or not.

That is how a failure reaches the tables without stopping the run: later steps read it and pass it on.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError

FORMAT = 1  # of everything under results/<name>/
RECORD_FILE = "record.json"


@dataclass
class Record:
    step: str
    status: str = "ok"  # or "skipped" or "failed"
    reason: str = ""
    log: str = ""  # of the step where the failure began
    seconds: float | None = None
    cpu_seconds: float | None = None
    peak_memory_mb: float | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # for later steps
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, still without their keys
    format: int = FORMAT

    @classmethod
    def read(cls, folder: str | Path) -> "Record":
        stored = json.loads(Path(folder, RECORD_FILE).read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(f"{folder} has format {stored['format']}, from a newer rmtspca. Upgrade to read it.")
        return cls(**stored)

    def write(self, folder: Path) -> None:
        # NumPy scalars are the only values here that JSON does not know.
        write_text(folder / RECORD_FILE, json.dumps(asdict(self), default=lambda value: value.item()))
