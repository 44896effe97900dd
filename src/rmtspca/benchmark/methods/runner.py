"""The guard around a method. It runs it in a process of its own, so that any crash becomes a record."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness import loaded
from rmtspca.benchmark.freshness.digests import PACKAGE, digest_of, located
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.methods.commands import OUTPUTS, files_behind, filled
from rmtspca.benchmark.outcomes import Killed, Skip
from rmtspca.benchmark.recording import recorded, watch_code
from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.benchmark.usage import cpu_seconds, peak_memory_mb
from rmtspca.common.errors import InputError

# As `script:` runs a file: with the object `snakemake`, and with its own folder on the path.
AS_A_SCRIPT = (
    "{python} -c 'import os, pickle, runpy, sys; sys.path[0] = os.path.dirname(sys.argv[1]); "
    'runpy.run_path(sys.argv[1], dict(snakemake=pickle.load(open(sys.argv[2], "rb"))), "__main__")\' {script} {pickle}'
)


def run_method(snakemake: Any, script: str | None, declared_in: str) -> None:
    """Both files have `portable` names."""
    folder, params = Path(snakemake.output[0]).parent.absolute(), dict(snakemake.params.items())
    subsample = folder.parents[1] / "subsample"
    if _is_kept(snakemake, folder, subsample):
        return
    for path in (folder / RECORD_FILE, *map(Path, snakemake.output)):
        path.unlink(missing_ok=True)

    @recorded(snakemake, "method", method=folder.name)
    def main(record: Record, earlier: dict[str, Record]) -> None:
        replicate, here, scratch = (
            Record.read(subsample),
            located(declared_in).parent,
            folder / ".scratch",
        )
        record.watch([subsample / "settings.json"])
        watch_code(record, [located(name) for name in (script, declared_in) if name])
        watch_code(record, files_behind(params["command"], here) if "command" in params else [])
        if reason := unfit_because(
            folder.name, replicate, params.get("integer_counts", False), "full_set" in earlier
        ):
            raise Skip(reason)
        job = _job(snakemake, record, folder, subsample)
        if (
            not _has_moved_on(job["state"])
            and snakemake.resources.get("attempt", 1) > snakemake.config["attempts"]
        ):
            raise InputError(
                f"{folder.name} was killed again before it had saved anything new. "
                "If it ran out of time or memory, raise `max_runtime` or `max_mem_mb`."
            )
        python = Path(
            earlier["environment"].details["python"] if "environment" in earlier else sys.executable
        )
        first_row = next(iter(params.get("rows") or [folder.name]))
        values = job | {
            name: Path(path).absolute()
            for name, path in snakemake.input.items()
            if isinstance(path, str)
        }
        values |= {name: job["out"] / f"{first_row}.{file}" for name, file in OUTPUTS.items()}
        values |= {"python": python.absolute(), "here": here, "script": script and located(script)}
        command = params.get(
            "command", "{python} {script}" if "environment" in earlier else AS_A_SCRIPT
        )
        shutil.rmtree(scratch, ignore_errors=True)
        job["out"].mkdir(parents=True)
        (scratch / "pickle").write_bytes(pickle.dumps(snakemake))
        try:
            variables = _variables(job, scratch, python if "environment" in earlier else None)
            _call(filled(command, values | {"pickle": scratch / "pickle"}), variables, record)
            _keep_report(record, job["out"] / "report.json", replicate)
            for target in map(Path, snakemake.output):
                for file in (job["out"] / target.name, job["out"] / f"{first_row}.{target.name}"):
                    if file.exists():
                        file.replace(target)
        finally:
            watch_code(
                record, map(Path, (scratch / "loaded").read_text(encoding="utf-8").splitlines())
            )
            shutil.rmtree(scratch, ignore_errors=True)
        shutil.rmtree(job["state"])
        record.details["rank"] = job["rank"]
        record.packages = (
            {} if "environment" in earlier else record.packages
        )  # the list of its own is an input


def _is_kept(snakemake: Any, folder: Path, subsample: Path) -> bool:
    """Snakemake must plan a method whose replicate is made again. If that came out the same, so would the result."""
    stamp = snakemake.input.get("stamp")
    if (
        not stamp
        or json.loads(Path(stamp).read_text())["forced"]
        or not all(map(os.path.exists, snakemake.output))
    ):
        return False
    record = Record.read(folder)
    if record.status != "ok" or record.outdated(digest_of(list(snakemake.params))):
        return False
    if record.details["rank"] != Record.read(subsample).details["rank"]:
        return False
    record.watch(
        [subsample / "settings.json", *(file for file in snakemake.input if file != stamp)]
    )  # if migrated
    record.write()
    for log in snakemake.log:
        Path(log).write_text(
            "The inputs, settings and code are the same, so the result was kept.\n"
        )
    return True


def _job(snakemake: Any, record: Record, folder: Path, subsample: Path) -> dict[str, Any]:
    """The fields of the `Job` that the script will see."""
    params, full_set = snakemake.params, folder.parents[3] / "full_set"
    return json.loads((subsample / "settings.json").read_text()) | {
        "name": folder.name,
        "input": params.get("input", "log_normalised"),
        "settings": params.get("settings", {}),
        "grid": params.get("grid", []),
        "gpu": params.get("gpu", False),
        "threads": snakemake.threads,
        "out": folder / ".scratch/out",
        # What a killed attempt left is only of use to the same script, on the same cells and settings.
        "state": folder / f".state-{digest_of([record.settings, record.made_from])}",
        "subsample_folder": subsample,
        "full_set_folder": full_set
        if full_set in {Path(file).absolute().parent for file in snakemake.input}
        else None,
    }


def _has_moved_on(state: Path) -> bool:
    """Whether the last attempt saved anything. A mark in the folder shows when it began."""
    state.mkdir(exist_ok=True)
    mark = state / ".attempt-began"
    began = mark.stat().st_mtime_ns if mark.exists() else 0
    has_moved_on = any(
        file.is_file() and file.stat().st_mtime_ns > began for file in state.rglob("*")
    )
    mark.touch()
    return has_moved_on


def _variables(job: dict[str, Any], scratch: Path, own_python: Path | None) -> dict[str, str]:
    # A link to this package alone: the folder that holds it may hold other versions of everything else.
    (scratch / "rmtspca").symlink_to(PACKAGE)
    (scratch / "sitecustomize.py").symlink_to(loaded.__file__)
    (scratch / "loaded").touch()
    given = {
        "RMTSPCA_JOB": json.dumps(job, default=str),
        loaded.LIST_VARIABLE: str(scratch / "loaded"),
    }
    inherited = None if own_python else os.environ.get("PYTHONPATH")
    given["PYTHONPATH"] = os.pathsep.join(filter(None, [str(scratch), inherited]))
    given |= {"PATH": f"{own_python.absolute().parent}:{os.environ['PATH']}"} if own_python else {}
    return os.environ | given | ({} if job["gpu"] else {"CUDA_VISIBLE_DEVICES": ""})


def _call(command: str, variables: dict[str, str], record: Record) -> None:
    """Snakemake's `benchmark:` samples too coarsely to rank fits that take a second, so they are timed here."""
    print(f"$ {command}", flush=True)
    log, name = Path(record.log), record.keys["method"]
    log_start, started, cpu_before = log.stat().st_size, time.perf_counter(), cpu_seconds()
    shell = ["bash", "-euo", "pipefail", "-c", command]
    status = subprocess.run(shell, env=variables, stdin=subprocess.DEVNULL).returncode
    record.seconds, record.peak_memory_mb = (
        round(time.perf_counter() - started, 2),
        peak_memory_mb(),
    )
    record.cpu_seconds = round(cpu_seconds() - cpu_before, 2)
    if not status:
        return
    output = log.read_bytes()[log_start:].decode(errors="replace")
    last_line = next(
        (line.strip() for line in reversed(output.splitlines()) if line.strip()), "no message"
    )
    number = -status if status < 0 else status - 128
    if number in (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU):
        raise Killed(
            f"{name} was killed by {signal.Signals(number).name}, perhaps for its memory or time."
        )
    kind = Killed if "MemoryError" in last_line else InputError
    raise kind(f"{name} exited with status {status}: {last_line[:300]}")


def _keep_report(record: Record, file: Path, subsample: Record) -> None:
    report = json.loads(file.read_text()) if file.exists() else {}
    record.notes, facts = report.get("notes", []), report.get("facts", {})
    if "skipped" in report:
        raise Skip(report["skipped"])
    # What the method would cost on its own and warm: with the shared biwhitening, and without the curve.
    shared, whole = (
        subsample.details["biwhitening_seconds"] * bool(report.get("used_biwhitening")),
        record.cpu_seconds or 0,
    )
    facts["cpu_seconds"] = round(
        report.get("seconds", whole) + shared - facts.pop("extra_seconds", 0), 2
    )
    facts |= {"startup_seconds": round(whole - report["seconds"], 2)} if report else {}
    record.add_rows("fits", *({"quantity": name, "value": value} for name, value in facts.items()))
