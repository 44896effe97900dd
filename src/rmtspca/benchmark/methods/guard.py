"""The guard: it runs a method, and turns whatever happens into a record.

rules/methods.smk has the base rule that calls it, and docs/adding-a-method.md what it promises.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any

import lazy_loader

from rmtspca.benchmark.freshness.digests import PACKAGE, STATE, digest_of, located, portable
from rmtspca.benchmark.freshness.loaded import unversioned_files
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.methods.commands import filled_command, script_command
from rmtspca.benchmark.methods.process import PROBE_FOLDER, Finished, run_command
from rmtspca.benchmark.outcomes import Killed, Skip
from rmtspca.benchmark.recording import Attempt, data_inputs, recorded, watch_code
from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.common.errors import InputError

DEFAULT_MINUTES = 120  # for a rule whose own `resources:` name no `runtime`
# Only Python can say what it loads. So for a command, all such files beside its rule count as code.
OTHER_LANGUAGES = (".r", ".sh", ".bash", ".jl", ".m", ".awk", ".pl")
SIGNALS_OF_A_LIMIT = (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU)
LONGEST_MESSAGE = 300  # characters of a method's last line, in its record


def run_method(
    snakemake: Any,
    code: dict[str, str],
    settings: dict[str, Any] | None = None,
    conda_python: str | None = None,
) -> None:
    """Run one method on one replicate, unless its stored result still holds.

    `code` and `settings` are those of its `Method`. A rule that does not inherit from `method`
    gives no settings. `conda_python` is the Python of the rule's conda environment.
    """
    job = _GuardedJob(snakemake, code, settings, conda_python)
    if job.stored_result_holds():
        job.keep_stored_result()
        return
    for path in (job.folder / RECORD_FILE, *snakemake.output):
        Path(path).unlink(missing_ok=True)
    recorded(snakemake, "method", method=job.name, attempt=job.attempt)(job.run)


class _GuardedJob:
    """One job of a method's rule."""

    def __init__(
        self,
        snakemake: Any,
        code: dict[str, str],
        settings: dict[str, Any] | None,
        conda_python: str | None,
    ) -> None:
        self.snakemake = snakemake
        self.code = {role: located(name) for role, name in code.items()}
        self.conda_python = conda_python
        self.inherits = settings is not None
        self.params = dict(snakemake.params.items())
        if self.inherits:
            self.params["settings"] = settings
        self.command = self.params.get("command") if self.inherits else None
        self.folder = Path(snakemake.output[0]).parent.absolute()
        self.name = self.folder.name
        self.subsample = self.folder.parents[1] / "subsample"
        self.minutes = snakemake.resources.get("runtime") or DEFAULT_MINUTES
        self.attempt = self._count_attempt()

    def stored_result_holds(self) -> bool:
        """Return whether the job would only repeat its result.

        Snakemake must plan a method whenever its replicate is made again, though that usually
        comes out the same.
        """
        stamp = self.snakemake.input.get("stamp")
        if not stamp or json.loads(Path(stamp).read_text())["forced"]:
            return False
        files = [self.folder / RECORD_FILE, *map(Path, self.snakemake.output)]
        if not all(file.exists() for file in files):
            return False
        record = Record.read(self.folder)
        inputs = {portable(file) for file in data_inputs(self.snakemake)}
        has_same_inputs = record.details.get("migrated") or inputs <= record.made_from.keys()
        is_current = not record.outdated(digest_of(list(self.snakemake.params)))
        return record.status == "ok" and is_current and has_same_inputs

    def keep_stored_result(self) -> None:
        """Say in the log that nothing ran. A migrated record learns its inputs here."""
        record = Record.read(self.folder)
        record.details.pop("migrated", None)
        record.watch(data_inputs(self.snakemake))
        record.write()
        for log in self.snakemake.log:
            Path(log).write_text(
                "The inputs, settings and code are the same: the result was kept.\n"
            )

    def run(self, record: Record, earlier: dict[str, Record]) -> None:
        """Run the method and fill in its record. Raise an exception if it did not succeed."""
        replicate = Record.read(self.subsample)
        record.watch([self.subsample / "settings.json"])
        watch_code(record, self._declared_code())
        needs_integers = self.params.get("integer_counts", False)
        reason = unfit_because(self.name, replicate, needs_integers, self._reads_full_set())
        if reason:
            raise Skip(reason)

        state = self._state_folder(record)
        environment = earlier.get("environment")
        own_python = environment.details["python"] if environment else self.conda_python
        if own_python or "conda" in self.code:
            record.packages = {}  # the file that pins its packages is watched in their place

        with tempfile.TemporaryDirectory() as temporary:
            scratch = Path(temporary)
            command = self._command_line(own_python or sys.executable, state, scratch)
            print(f"$ {command}", flush=True)
            variables = self._variables(own_python, state, scratch)
            finished = run_command(command, variables, 60 * self.minutes, scratch)
            watch_code(record, unversioned_files(finished.loaded_files))
            report_file = scratch / "report.json"  # written by `current_job`
            report = json.loads(report_file.read_text()) if report_file.exists() else {}

        record.seconds = round(finished.seconds, 2)
        record.cpu_seconds = round(finished.cpu_seconds, 2)
        record.peak_memory_mb = finished.peak_memory_mb
        self._raise_unless_successful(finished, Path(record.log))
        for folder in self.folder.glob(".state-*"):
            shutil.rmtree(folder)
        record.notes = report.get("notes", [])
        if "skipped" in report:
            raise Skip(report["skipped"])
        record.add_rows("fits", *_fit_rows(finished, report, replicate))

    def _count_attempt(self) -> Attempt:
        """Return which attempt this is.

        Snakemake tells a job through its resources. A rule that gives `resources:` of its own
        loses that but keeps its retries, so each attempt of this run adds a line to a file.
        """
        if self.snakemake.resources.get("attempt") or not self.inherits:
            return Attempt.of(self.snakemake)
        this_run = os.environ["RMTSPCA_BEGAN"]
        tally = STATE / "attempts" / digest_of(self.folder)
        tally.parent.mkdir(parents=True, exist_ok=True)
        with tally.open("a") as file:
            print(this_run, file=file)
        number = tally.read_text().split().count(this_run)
        return Attempt(number, last=Attempt.allowed(self.snakemake))

    def _reads_full_set(self) -> bool:
        return any(Path(file).parent.name == "full_set" for file in self.snakemake.input)

    def _declared_code(self) -> list[Path]:
        """Return the code that counts whether or not Python loads it."""
        files = [*self.code.values(), *PROBE_FOLDER.glob("*.py")]
        if self.command:
            beside = self.code["rule"].parent.rglob("*")
            files += [file for file in beside if file.suffix.lower() in OTHER_LANGUAGES]
        return files

    def _state_folder(self, record: Record) -> Path:
        """Return the folder that outlives a killed attempt, or give up if nothing new is in it."""
        # What an attempt left is only of use to the same code, on the same cells and settings.
        state = self.folder / f".state-{digest_of([record.settings, record.made_from])}"
        state.mkdir(exist_ok=True)
        saved_before = state / ".saved-before"  # what the folder held as the last attempt began
        files = sorted(file for file in state.rglob("*") if file.is_file() and file != saved_before)
        saved = digest_of([(file, file.stat().st_size, file.stat().st_mtime_ns) for file in files])
        has_progressed = not saved_before.exists() or saved_before.read_text() != saved
        saved_before.write_text(saved)
        if self.attempt.number > self.snakemake.config["attempts"] and not has_progressed:
            raise InputError(
                f"{self.name} was killed again before it had saved anything new. "
                "If it ran out of time or memory, raise `max_runtime` or `max_mem_mb`."
            )
        return state

    def _command_line(self, python: str, state: Path, scratch: Path) -> str:
        """Return the rule's `command` with its fields filled in, or else one for its script."""
        python = str(Path(python).absolute())
        script = str(self.code.get("script", ""))
        if not self.command:
            return script_command(python, script, self.snakemake, self.params, scratch)
        fields = self._rank_and_seed() | {"python": python, "script": script, "state": str(state)}
        return filled_command(self.command, self.snakemake, self.params, fields)

    def _rank_and_seed(self) -> dict[str, Any]:
        return json.loads((self.subsample / "settings.json").read_text())

    def _variables(self, own_python: str | None, state: Path, scratch: Path) -> dict[str, str]:
        """Return the command's environment variables, among them the fields of its `Job`."""
        job = self._rank_and_seed() | {
            "name": self.name,
            "input": self.params.get("input", "log_normalised"),
            "settings": self.params.get("settings", {}),
            "grid": self.params.get("grid", []),
            "gpu": self.params.get("gpu", False),
            "threads": self.snakemake.threads,
            "outputs": [Path(file).name for file in self.snakemake.output],
            "out": self.folder,
            "state": state,
            "subsample_folder": self.subsample,
        }
        if self._reads_full_set():
            job["full_set_folder"] = self.folder.parents[3] / "full_set"

        variables = os.environ | {"RMTSPCA_JOB": json.dumps(job, default=str)}
        if not (job["gpu"] or self.snakemake.resources.get("gpu")):
            variables["CUDA_VISIBLE_DEVICES"] = ""
        if own_python:
            programs = Path(own_python).absolute().parent
            variables["PATH"] = f"{programs}{os.pathsep}{variables['PATH']}"
            variables["PYTHONPATH"] = str(_lend_this_package(scratch))
        return variables

    def _raise_unless_successful(self, finished: Finished, log: Path) -> None:
        """Raise `Killed` if another attempt may succeed, and `InputError` for any other failure."""
        if finished.timed_out:
            message = (
                f"{self.name} was stopped at its time limit of {self.minutes:g} minute(s). "
                "If it needs longer, raise `runtime` under its rule's `resources:`."
            )
            limit_grows = self.snakemake.resources.get("attempt")
            if limit_grows or self.params.get("resumable"):
                raise Killed(message)
            raise InputError(message)

        status = finished.exit_status
        if status == 0:
            return
        # Python gives a signal as a negative status, and bash as 128 more than its number.
        signal_number = -status if status < 0 else status - 128
        if signal_number in SIGNALS_OF_A_LIMIT:
            name = signal.Signals(signal_number).name
            raise Killed(f"{self.name} was killed by {name}, perhaps for its memory or time.")
        last_line = _last_message(log)
        message = f"{self.name} exited with status {status}: {last_line[:LONGEST_MESSAGE]}"
        if "MemoryError" in last_line:
            raise Killed(message)
        raise InputError(message)


def _lend_this_package(scratch: Path) -> Path:
    """Return a folder from which another environment can import rmtspca.

    It holds links, as the package's own folder may hold other versions of everything else.
    """
    folder = scratch / "site-packages"
    folder.mkdir()
    (folder / "rmtspca").symlink_to(PACKAGE)
    (folder / "lazy_loader").symlink_to(Path(lazy_loader.__file__).parent)
    return folder


def _last_message(log: Path) -> str:
    """Return the last line that the command printed. R always ends a crash with the same one."""
    since_the_command = log.read_text(errors="replace").rpartition("\n$ ")[2]
    lines = [line.strip() for line in since_the_command.splitlines()[1:]]
    lines = [line for line in lines if line not in ("", "Execution halted")]
    return lines[-1] if lines else "no message"


def _fit_rows(finished: Finished, report: dict[str, Any], replicate: Record) -> list[dict]:
    """Return the rows of fits.tsv: the method's own facts, its working time and its start-up."""
    facts = report.get("facts", {})
    # On its own, a method would have to biwhiten by itself, and would draw no penalty curve.
    own_seconds = finished.working_seconds - facts.pop("extra_seconds", 0)
    if report.get("used_biwhitening"):
        own_seconds += replicate.details["biwhitening_seconds"]
    facts["cpu_seconds"] = round(own_seconds, 3)
    facts["startup_seconds"] = round(finished.cpu_seconds - finished.working_seconds, 3)
    return [{"quantity": name, "value": value} for name, value in facts.items()]
