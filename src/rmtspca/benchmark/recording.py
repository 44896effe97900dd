"""What a rule's script uses to write its record.

`stamped` only notes what the job was made from. `recorded` is for the jobs that depend on a dataset or a method: it
also turns a failure into a record, so that it reaches the tables and does not stop the run.
"""

import gc
import json
import os
import sys
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from rmtspca.benchmark.freshness.digests import digest_of, portable
from rmtspca.benchmark.freshness.loaded import loaded_files
from rmtspca.benchmark.freshness.packages import installed
from rmtspca.benchmark.outcomes import RESUMES, Killed, Skip
from rmtspca.benchmark.records import RECORD_FILE, Record, records_of
from rmtspca.benchmark.usage import cpu_seconds, peak_memory_mb
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError, RMTWarning

__all__ = ["Record", "recorded", "stamped", "terminal", "watch_code"]
# Most jobs last a second, and the collector would spend a quarter of it on objects that imports make.
gc.set_threshold(200_000)
Work = Callable[
    [Record, dict[str, Record]], None
]  # takes the job's record, and the earlier ones by step


@contextmanager
def stamped(snakemake: Any, step: str = "") -> Iterator[tuple[Record, list[Record]]]:
    """The job's record, which is written if the block succeeds, and the records of its inputs."""
    keys = {
        name: int(value) if name == "replicate" else value
        for name, value in snakemake.wildcards.items()
    }
    record = Record(
        step, keys=keys, settings=digest_of(list(snakemake.params)), packages=installed()
    )
    record.path = Path(
        snakemake.output.get("record") or Path(snakemake.output[0]).with_name(RECORD_FILE)
    )
    record.log = str(snakemake.log[0] if snakemake.log else record.path.with_suffix(".log"))
    inputs, started = (
        [file for file in snakemake.input if file != snakemake.input.get("stamp")],
        time.perf_counter(),
    )
    record.watch(inputs)
    try:
        yield record, records_of(inputs)
    except Exception as error:
        Path(record.log).write_text(traceback.format_exc(), encoding="utf-8")
        if isinstance(error, InputError):
            sys.exit(f"Error: {error}")
        raise
    watch_code(record, loaded_files())
    record.provenance = record.provenance or provenance(record)
    if step not in ("method", "score"):  # these have the method's own figures
        record.seconds, record.cpu_seconds = (
            round(time.perf_counter() - started, 2),
            round(cpu_seconds(), 2),
        )
        record.peak_memory_mb = peak_memory_mb()
    # An output that the job had no content for is left empty, since Snakemake expects it.
    for path in {*map(Path, snakemake.output)} - {record.path}:
        if record.status == "failed" or not path.exists():
            _write_empty(path)
    record.write()
    gc.freeze()  # nor need the collector go through them all at exit


def watch_code(record: Record, files: Iterable[Path]) -> None:
    """A file that was edited while Snakemake ran may have been read before that, so it matches no digest."""
    record.watch(files := [file for file in files if file.is_file()])
    began = float(os.environ["RMTSPCA_BEGAN"])
    record.made_from |= {portable(file): "" for file in files if file.stat().st_ctime > began}


def provenance(record: Record) -> dict[str, str]:
    code = sorted(digest for name, digest in record.made_from.items() if "/work/" not in name)
    return json.loads(os.environ["RMTSPCA_RELEASE"]) | {"code": digest_of(code)}


def recorded(
    snakemake: Any, step: str, optional: Iterable[str] = (), **keys: Any
) -> Callable[[Work], None]:
    """Run the decorated function at once, unless an earlier step that is not `optional` failed or was skipped."""
    config, attempt = snakemake.config, snakemake.resources.get("attempt", 1)
    attempts = config["attempts"] + RESUMES * bool(snakemake.params.get("resumable"))
    last_attempt = attempts if "attempt" in snakemake.resources.keys() else 1  # noqa: SIM118
    if config["max_memory_gb"]:
        os.environ["RMTSPCA_MAX_MEMORY_GB"] = str(config["max_memory_gb"])

    def run(work: Work) -> None:
        with stamped(snakemake, step) as (record, earlier):
            record.keys, log = record.keys | keys, Path(record.log)
            _send_output_to(log, attempt)
            causes = [
                other for other in earlier if other.status != "ok" and other.step not in optional
            ]
            if attempt > last_attempt:
                # A scheduler kills this process along with the work, so a last attempt does nothing but report.
                record.status, record.reason = (
                    "failed",
                    "Killed from outside, probably for its memory or time.",
                )
            elif causes:
                record.status, record.reason, record.log = (
                    causes[0].status,
                    causes[0].reason,
                    causes[0].log,
                )
                print(f"Not run, as the {causes[0].step} step {record.status}: {record.reason}")
            else:
                was_killed = _attempt(work, record, earlier)
                if record.status == "failed":
                    print(
                        f"\rFAILED {record.path.parent}: {record.reason} (log: {record.log})",
                        file=terminal(),
                    )
                    if config["strict"] or (was_killed and attempt < last_attempt):
                        sys.exit(1)  # Snakemake stops, or tries again with more memory and time
            if record.status != "ok":
                record.tables, record.details = {}, {}
        log.with_suffix(".earlier.log").unlink(missing_ok=True)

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
            work(record, {other.step: other for other in reversed(earlier)})
        except Skip as skip:
            record.status, record.reason = "skipped", str(skip)
        except Exception as error:
            traceback.print_exc()
            cause = (
                str(error)
                if isinstance(error, InputError | Killed)
                else f"{type(error).__name__}: {error}"
            )
            record.status, record.reason, was_killed = (
                "failed",
                cause,
                isinstance(error, Killed | MemoryError),
            )
    for warning in caught:
        print(f"{warning.category.__name__}: {warning.message}")
    notes = [str(found.message) for found in caught if issubclass(found.category, RMTWarning)]
    record.notes = list(dict.fromkeys(record.notes + notes))
    return was_killed


def _write_empty(path: Path) -> None:
    with atomic_path(path) as draft:
        draft.touch()
        if path.suffix == ".npz":
            zipfile.ZipFile(draft, "w").close()  # NumPy opens this, and finds no array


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
