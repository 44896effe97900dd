"""What a rule's script uses to write its record.

`stamped` only notes what the job was made from. `recorded` is for the jobs that depend on a dataset or a method: it
also turns a failure into a record, so that it reaches the tables and does not stop the run.
"""

import gc
import json
import os
import sys
import traceback
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from rmtspca.benchmark.freshness.digests import digest_of, file_digest
from rmtspca.benchmark.outcomes import Killed, Skip
from rmtspca.benchmark.records import Record
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError, RMTWarning

__all__ = ["Record", "new_record", "recorded", "stamped", "terminal", "write_empty"]
# Most jobs last a second, and the collector would spend a quarter of it on objects that imports make.
gc.set_threshold(200_000)
Work = Callable[[Record, dict[str, Record]], None]  # takes the job's record, and the earlier ones by step


def new_record(snakemake: Any, step: str) -> tuple[Record, list[Record]]:
    """A record with the job's keys and origin filled in, and the records among its inputs."""
    planned = json.loads(Path(snakemake.input.fingerprint).read_text())
    keys = {name: int(value) if name == "replicate" else value for name, value in snakemake.wildcards.items()}
    record = Record(step, log=snakemake.log[0], keys=keys, provenance=planned["provenance"])
    record.fingerprint = planned["fingerprint"] | {"settings": digest_of(snakemake.params.get("settings"))}
    record.benchmark = planned["benchmark"]
    record.at(snakemake.output.record)
    earlier = [Record.read(path) for path in snakemake.input.records]
    for other in earlier:
        record.depend_on(other)
    return record, earlier


def _finish(snakemake: Any, record: Record) -> None:
    """Write the record. An output that the job had no content for is left empty, since Snakemake expects it."""
    for path in map(Path, snakemake.output):
        if path != record.path:
            if record.status != "ok" or not path.exists():
                write_empty(path)
            record.files[path.name] = file_digest(path)
    record.write()
    gc.freeze()  # nor need it go through them all at exit


def write_empty(path: Path) -> None:
    with atomic_path(path) as draft:
        draft.touch()
        if path.suffix == ".npz":
            zipfile.ZipFile(draft, "w").close()  # NumPy opens this, and finds no array


@contextmanager
def stamped(snakemake: Any) -> Iterator[tuple[Record, list[Record]]]:
    record, earlier = new_record(snakemake, snakemake.rule)
    try:
        yield record, earlier
    except Exception as error:
        Path(record.log).write_text(traceback.format_exc(), encoding="utf-8")
        if isinstance(error, InputError):
            sys.exit(f"Error: {error}")
        raise
    _finish(snakemake, record)


def recorded(
    snakemake: Any, step: str, optional: tuple[str, ...] = (), further_jobs: int = 0, **keys: Any
) -> Callable[[Work], None]:
    """Run the decorated function at once, unless an earlier step that is not `optional` failed or was skipped."""

    def run(work: Work) -> None:
        config, attempt = snakemake.config, snakemake.resources.attempt
        last_attempt = config["attempts"] + further_jobs
        record, earlier = new_record(snakemake, step)
        record.keys |= keys
        _send_output_to(Path(record.log), attempt)
        if config["max_memory_gb"]:
            os.environ["RMTSPCA_MAX_MEMORY_GB"] = str(config["max_memory_gb"])
        if attempt > last_attempt:
            # A scheduler kills this process along with the work, so a last attempt does nothing but report.
            record.status, record.reason = "failed", "Killed from outside, probably for exceeding its memory or time."
        elif cause := next((other for other in earlier if other.status != "ok" and other.step not in optional), None):
            record.status, record.reason, record.log = cause.status, cause.reason, cause.log
            print(f"Not run, as the {cause.step} step {cause.status}: {cause.reason}")
        else:
            was_killed = _attempt(work, record, earlier)
            if record.status == "failed":
                print(f"\rFAILED {record.path.parent}: {record.reason} (log: {record.log})", file=terminal())
                if config["strict"] or (was_killed and attempt < last_attempt):
                    sys.exit(1)  # Snakemake stops, or tries again with more memory and time
        if record.status != "ok":
            record.tables, record.details = {}, {}
        _finish(snakemake, record)
        Path(snakemake.log[0]).with_suffix(".earlier.log").unlink(missing_ok=True)

    return run


@cache
def terminal() -> TextIO:
    """Where standard error went before it was sent to the log."""
    return os.fdopen(os.dup(2), "w", buffering=1)


def _attempt(work: Work, record: Record, earlier: list[Record]) -> bool:
    """Do the work and note how it ended. Returns whether it was killed."""
    was_killed = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RMTWarning)
        try:
            if not all(first.agrees_with(second) for first in earlier for second in earlier):
                raise InputError("The cells changed in this run, after a result on them had been kept. Run again.")
            work(record, {other.step: other for other in earlier})
        except Skip as skip:
            record.status, record.reason = "skipped", str(skip)
        except Exception as error:
            traceback.print_exc()
            cause = str(error) if isinstance(error, InputError | Killed) else f"{type(error).__name__}: {error}"
            record.status, record.reason, was_killed = "failed", cause, isinstance(error, Killed | MemoryError)
    for warning in caught:
        print(f"{warning.category.__name__}: {warning.message}")
    record.notes = list(dict.fromkeys(str(found.message) for found in caught if issubclass(found.category, RMTWarning)))
    return was_killed


def _send_output_to(log: Path, attempt: int) -> None:
    """Snakemake deletes a log before each attempt, so a second name for the file keeps the earlier ones."""
    second_name = log.with_suffix(".earlier.log")
    earlier = second_name.read_bytes() if attempt > 1 and second_name.exists() else b""
    second_name.unlink(missing_ok=True)
    log.write_bytes(earlier + f"--- attempt {attempt} ---\n".encode())
    with suppress(OSError):  # without hard links, the log shows the last attempt only
        os.link(log, second_name)
    terminal()
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
