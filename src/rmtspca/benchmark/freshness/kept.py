"""A method's last good result, under hidden second names that Snakemake does not delete.

Whether a replicate that is made again has the same counts is known only once it has been made. By then its methods
have been scheduled, and their outputs removed. They get them back from here.
"""

import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rmtspca.benchmark.records import Record


def keep(record: Record, outputs: Iterable[str | Path]) -> None:
    if record.status == "ok":
        _hidden(record.path).unlink(missing_ok=True)
        for path in map(Path, outputs):
            if path != record.path:
                _link(path, _hidden(path))
        record.write(_hidden(record.path))


def restore(snakemake: Any) -> bool:
    """Put the kept result back if this job would only repeat it. A job that was forced forgets it."""
    from rmtspca.benchmark.recording import new_record, write_empty  # for jobs alone, and Snakemake uses `keep`

    wanted, earlier = new_record(snakemake, "method")
    if not json.loads(Path(snakemake.input.fingerprint).read_text())["outdated"]:
        _hidden(wanted.path).unlink(missing_ok=True)
    if not _hidden(wanted.path).exists():
        return False
    kept = Record.read(_hidden(wanted.path)).at(wanted.path)
    is_whole = all(_hidden(wanted.path.with_name(name)).exists() for name in kept.files)
    if not is_whole or kept.fingerprint != wanted.fingerprint or not all(map(kept.agrees_with, earlier)):
        return False
    for path in map(Path, snakemake.output):
        if path.name in kept.files:
            _link(_hidden(path), path)
        elif path != kept.path:
            write_empty(path)
    kept.write()
    Path(wanted.log).write_text("The counts, rank, seed, settings and code are the same, so the result was kept.\n")
    return True


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}.kept")


def _link(source: Path, target: Path) -> None:
    target.unlink(missing_ok=True)
    try:
        os.link(source, target)
    except OSError:  # the file system has no hard links
        shutil.copyfile(source, target)
