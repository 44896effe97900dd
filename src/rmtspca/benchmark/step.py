"""The frame around every step: its log, its record, atomic output, and what happens when it fails."""

import argparse
import json
import os
import shutil
import sys
import time
import traceback
import warnings
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.benchmark.usage import cpu_seconds, peak_memory_mb
from rmtspca.common.errors import InputError, RMTWarning

RUNTIME_VARIABLE = "RMTSPCA_RUNTIME"
# By module, so that a step imports only what it needs. Each has a function `run(step)`.
STEPS = {
    "download": "data.download",
    "counts": "data.counts",
    "full_set": "data.quality",
    "subsample": "data.subsample",
    "environment": "methods.environments",
    "method": "methods.runner",
    "reference": "scores.reference",
    "spectrum": "scores.scalings",
    "score": "scores.score",
    "check": "scores.check",
    "cell_series": "scores.cell_series",
    "spiked_models": "scores.spiked_models",
}
OPTIONAL_INPUTS = {"score": ("reference",)}


class Skip(Exception):
    """The step does not apply to this data, for the given reason."""


class Killed(Exception):
    """The work died in a way that more memory or time may cure."""


@dataclass
class Step:
    settings: dict[str, Any]  # everything that decides the result: a change reruns the step
    runtime: dict[str, Any]  # everything that does not, such as the mirror
    out: Path  # renamed to `destination` on success
    destination: Path
    record: Record
    threads: int = 1
    inputs: dict[str, Path] = field(default_factory=dict)  # the folders of earlier steps, by kind
    earlier: dict[str, Record] = field(default_factory=dict)
    terminal: TextIO | None = None

    def add_rows(self, table: str, *rows: dict[str, Any]) -> None:
        self.record.tables.setdefault(table, []).extend(rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", type=json.loads, required=True)
    parser.add_argument("--inputs", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--attempt", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    output, runtime = arguments.output, json.loads(os.environ[RUNTIME_VARIABLE])

    for stale in output.parent.glob(f".{output.name}.draft-*"):
        shutil.rmtree(stale, ignore_errors=True)
    draft = output.with_name(f".{output.name}.draft-{os.getpid()}")
    draft.mkdir(parents=True)
    record = Record(arguments.settings["step"], log=str(arguments.log))
    step = Step(arguments.settings, runtime, draft.absolute(), output, record, arguments.threads)
    for folder in arguments.inputs:
        if (folder / RECORD_FILE).is_file():
            earlier = Record.read(folder)
            step.inputs[earlier.step], step.earlier[earlier.step] = folder.absolute(), earlier

    # Snakemake deletes a job's log before each attempt, so what must outlive one has other names.
    last_words = arguments.log.with_suffix(".reason")
    last_log = arguments.log.with_suffix(".earlier.log")
    step.terminal = _send_output_to(arguments.log, last_log, arguments.attempt)
    if arguments.attempt > runtime["attempts"]:
        # A scheduler kills this frame along with the work, so a last attempt does nothing but report.
        record.status = "failed"
        record.reason = last_words.read_text() if last_words.exists() else "Killed before it started."
    elif not _inherit_outcome(step):
        last_words.write_text("Killed from outside, probably for exceeding its memory or time.")
        worth_retrying = _attempt(step)
        if not draft.exists():  # this process outlived a killed run, and the next run has taken over
            return 1
        last_words.write_text(record.reason)
        if record.status == "failed":
            print(f"FAILED {output}: {record.reason} (log: {record.log})", file=step.terminal, flush=True)
            if runtime["strict"] or (worth_retrying and arguments.attempt < runtime["attempts"]):
                shutil.rmtree(draft)
                return 1

    if record.status != "ok":
        record.tables, record.details = {}, {}
        shutil.rmtree(draft)
    record.write(draft)
    shutil.rmtree(output, ignore_errors=True)
    draft.rename(output)
    last_words.unlink(missing_ok=True)
    last_log.unlink(missing_ok=True)
    return 0


def _send_output_to(log: Path, last_log: Path, attempt: int) -> TextIO:
    """Point this process and its children at the log, after any earlier attempt's. Returns the terminal."""
    log.parent.mkdir(parents=True, exist_ok=True)
    earlier = last_log.read_bytes() if attempt > 1 and last_log.exists() else b""
    last_log.unlink(missing_ok=True)
    log.write_bytes(earlier + f"--- attempt {attempt} ---\n".encode())
    try:
        os.link(log, last_log)
    except OSError:
        print(f"This file system has no hard links, so {log} shows the last attempt only.", file=sys.stderr)
    terminal = os.fdopen(os.dup(2), "w")
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    return terminal


def _inherit_outcome(step: Step) -> bool:
    for kind, earlier in step.earlier.items():
        if earlier.status != "ok" and kind not in OPTIONAL_INPUTS.get(step.record.step, ()):
            step.record.status, step.record.reason = earlier.status, earlier.reason
            step.record.log = earlier.log
            print(f"Not run, as the {kind} step {earlier.status}: {earlier.reason}", flush=True)
            return True
    return False


def _attempt(step: Step) -> bool:
    """Run the step and fill in its record. Returns whether a failure is worth another attempt."""
    record, started, worth_retrying = step.record, time.perf_counter(), False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RMTWarning)
        try:
            import_module(f"rmtspca.benchmark.{STEPS[record.step]}").run(step)
        except Skip as skip:
            record.status, record.reason = "skipped", str(skip)
        except Exception as error:
            traceback.print_exc()
            plain = isinstance(error, InputError | Killed)
            record.status, record.reason = (
                "failed",
                str(error) if plain else f"{type(error).__name__}: {error}",
            )
            worth_retrying = isinstance(error, Killed | MemoryError)
    for warning in caught:
        print(f"{warning.category.__name__}: {warning.message}", flush=True)
        if issubclass(warning.category, RMTWarning) and str(warning.message) not in record.notes:
            record.notes.append(str(warning.message))
            print(f"Note on {step.destination}: {warning.message}", file=step.terminal, flush=True)
    record.seconds = round(time.perf_counter() - started, 2)
    record.cpu_seconds, record.peak_memory_mb = round(cpu_seconds(), 2), peak_memory_mb()
    return worth_retrying
