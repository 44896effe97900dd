"""What a rule's script uses to write its record.

`stamped` only notes what the job was made from. `recorded` is for the jobs that depend on a dataset
or a method. It also turns a failure into a record, which reaches the tables and stops no other job.
"""

import faulthandler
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
from typing import Any, NamedTuple, TextIO

from rmtspca.benchmark.freshness.digests import digest_of, portable
from rmtspca.benchmark.freshness.loaded import loaded_files
from rmtspca.benchmark.freshness.packages import installed
from rmtspca.benchmark.outcomes import RESUMES, Killed, Refused, Skip
from rmtspca.benchmark.records import RECORD_FILE, Record, records_of
from rmtspca.benchmark.usage import cpu_seconds, peak_memory_mb
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError, RMTWarning

__all__ = ["Attempt", "Record", "data_inputs", "recorded", "stamped", "terminal", "watch_code"]

# Takes the job's own record, and the records of its inputs by step.
Work = Callable[[Record, dict[str, Record]], None]

# Most jobs last a second. Collecting the objects that imports make would take a quarter of it.
gc.set_threshold(200_000)


class Attempt(NamedTuple):
    """Which of a job's tries this is, and the number of the last that may do the work."""

    number: int
    last: int

    @classmethod
    def of(cls, snakemake: Any) -> "Attempt":
        """Read it from the resource `attempt`. A rule without that has no retries."""
        number = snakemake.resources.get("attempt")
        return cls(number, last=cls.allowed(snakemake)) if number else cls(1, last=1)

    @staticmethod
    def allowed(snakemake: Any) -> int:
        """Return how many tries a rule with retries gets."""
        resumes = RESUMES if snakemake.params.get("resumable") else 0
        return snakemake.config["attempts"] + resumes


@contextmanager
def stamped(snakemake: Any, step: str = "") -> Iterator[tuple[Record, list[Record]]]:
    """Yield the job's record and those of its inputs, and write the first if the block succeeds.

    The process exits at the job's `runtime`, as it would under a scheduler.
    """
    started = time.perf_counter()
    record = _new_record(snakemake, step)
    inputs = data_inputs(snakemake)
    record.watch(inputs)
    minutes = snakemake.resources.get("runtime")
    if minutes and step != "method":  # the guard has a limit of its own
        faulthandler.dump_traceback_later(60 * minutes, exit=True)
    try:
        yield record, records_of(inputs)
    except Exception as error:
        Path(record.log).write_text(traceback.format_exc(), encoding="utf-8")
        if isinstance(error, InputError):
            sys.exit(f"Error: {error}")
        raise

    faulthandler.cancel_dump_traceback_later()
    watch_code(record, loaded_files())
    record.provenance = record.provenance or provenance(record)
    record.usage = {
        "cpu_seconds": round(cpu_seconds(), 2),
        "peak_memory_mb": peak_memory_mb(),
        "requested_mb": snakemake.resources.get("mem_mb"),
    }
    if step not in ("method", "score"):  # these report the method's own costs
        record.seconds = round(time.perf_counter() - started, 2)
        record.cpu_seconds = round(cpu_seconds(), 2)
        record.peak_memory_mb = peak_memory_mb()
    # Snakemake expects every output, so one that the job had no content for is left empty.
    for path in set(map(Path, snakemake.output)) - {record.path}:
        if record.status == "failed" or not path.exists():
            write_empty(path)
    record.write()
    gc.freeze()  # spares the collector a walk through every object at exit


def recorded(
    snakemake: Any,
    step: str,
    optional: Iterable[str] = (),
    method: str = "",
    attempt: Attempt | None = None,
) -> Callable[[Work], None]:
    """Return a decorator that runs its function at once, and records how it ended.

    The function is not run if the job behind one of the inputs failed or was skipped, unless that
    job's step is `optional`. The record then repeats its reason. `method` joins the job's
    wildcards among the record's keys.
    """
    config = snakemake.config
    this_attempt = attempt or Attempt.of(snakemake)
    if config["max_memory_gb"]:
        os.environ["RMTSPCA_MAX_MEMORY_GB"] = str(config["max_memory_gb"])

    def run(work: Work) -> None:
        with stamped(snakemake, step) as (record, earlier):
            if method:
                record.keys["method"] = method
            log = Path(record.log)
            _send_output_to(log, this_attempt.number)
            required = [other for other in earlier if other.step not in optional]
            causes = [other for other in required if other.status != "ok"]
            if this_attempt.number > this_attempt.last:
                # A scheduler kills this process along with the work, so one more job reports it.
                record.status = "failed"
                record.reason = "It was killed, probably for its memory or time."
            elif causes:
                _pass_on(causes[0], record)
            else:
                was_killed = _try(work, record, earlier)
                may_retry = was_killed and this_attempt.number < this_attempt.last
                if record.status == "failed":
                    message = f"FAILED {record.path.parent}: {record.reason} (log: {record.log})"
                    print(f"\r{message}", file=terminal())
                    if config["strict"] or may_retry:
                        sys.exit(1)  # Snakemake stops, or tries again with more memory and time
            if record.status != "ok":
                record.tables = {}
                record.details = {}
        log.with_suffix(".earlier.log").unlink(missing_ok=True)

    return run


def data_inputs(snakemake: Any) -> list[str]:
    """Return the job's input files, without its stamp."""
    return [file for file in snakemake.input if file != snakemake.input.get("stamp")]


def watch_code(record: Record, files: Iterable[Path]) -> None:
    """Note the content of the job's source files.

    One that was edited since the run began may have been read before the edit. It gets a digest
    that nothing matches, so that the job runs again.
    """
    files = [file for file in files if file.is_file()]
    record.watch(files)
    run_began = float(os.environ["RMTSPCA_BEGAN"])
    record.made_from |= {portable(file): "" for file in files if file.stat().st_ctime > run_began}


def provenance(record: Record) -> dict[str, str]:
    """Return the package's version and commit, and one digest of all the job's code."""
    code = sorted(digest for name, digest in record.made_from.items() if "/work/" not in name)
    return json.loads(os.environ["RMTSPCA_RELEASE"]) | {"code": digest_of(code)}


@cache
def terminal() -> TextIO:
    """Return where standard error went before it was sent to the log."""
    return os.fdopen(os.dup(2), "w", buffering=1)


def write_empty(path: Path) -> None:
    """Write an empty file, or an .npz file that holds no array."""
    with atomic_path(path) as draft:
        draft.touch()
        if path.suffix == ".npz":
            zipfile.ZipFile(draft, "w").close()


def _new_record(snakemake: Any, step: str) -> Record:
    keys = dict(snakemake.wildcards.items())
    if "replicate" in keys:
        keys["replicate"] = int(keys["replicate"])
    record = Record(
        step, keys=keys, settings=digest_of(list(snakemake.params)), packages=installed()
    )
    beside_the_outputs = Path(snakemake.output[0]).with_name(RECORD_FILE)
    record.path = Path(snakemake.output.get("record") or beside_the_outputs)
    record.log = str(snakemake.log[0] if snakemake.log else record.path.with_suffix(".log"))
    return record


def _pass_on(cause: Record, record: Record) -> None:
    record.status = cause.status
    record.reason = cause.reason
    record.log = cause.log
    print(f"Not run, as the {cause.step} step {cause.status}: {cause.reason}")


def _try(work: Work, record: Record, earlier: list[Record]) -> bool:
    """Do the work, note how it ended, and return whether it was killed."""
    first_of_each_step = {other.step: other for other in reversed(earlier)}
    was_killed = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RMTWarning)
        try:
            work(record, first_of_each_step)
        except Skip as skip:
            record.status = "skipped"
            record.reason = str(skip)
        except Exception as error:
            traceback.print_exc()
            explains_itself = isinstance(error, InputError | Killed)
            record.status = "failed"
            record.reason = str(error) if explains_itself else f"{type(error).__name__}: {error}"
            record.refused = isinstance(error, Refused)
            was_killed = isinstance(error, Killed | MemoryError)
    for warning in caught:
        print(f"{warning.category.__name__}: {warning.message}")
        if issubclass(warning.category, RMTWarning):
            record.notes.append(str(warning.message))
    record.notes = list(dict.fromkeys(record.notes))
    return was_killed


def _send_output_to(log: Path, attempt: int) -> None:
    """Send standard output and error to the log, after what earlier attempts wrote there.

    Snakemake deletes a log before each attempt, so a second name for the file keeps its content.
    """
    second_name = log.with_suffix(".earlier.log")
    earlier = second_name.read_bytes() if attempt > 1 and second_name.exists() else b""
    second_name.unlink(missing_ok=True)
    log.write_bytes(earlier + f"--- attempt {attempt} ---\n".encode())
    with suppress(OSError):  # without hard links, the log shows the last attempt only
        os.link(log, second_name)
    terminal()  # remembers it while there is still time
    with log.open("ab") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
