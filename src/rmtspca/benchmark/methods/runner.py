"""Running the command of a `method(...)`, and passing what it wrote through the contract."""

import hashlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import rmtspca
from rmtspca.benchmark.methods.admission import admit, depend_on_what_is_used
from rmtspca.benchmark.methods.contract import accept
from rmtspca.benchmark.methods.names import CURVE_FILE, INPUT_FILES, JOB_VARIABLE, REPORT_FILE, SCALING_FILE
from rmtspca.benchmark.outcomes import Killed, Skip
from rmtspca.benchmark.planning.registry import PLACEHOLDER
from rmtspca.benchmark.records import Record
from rmtspca.benchmark.usage import cpu_seconds, peak_memory_mb
from rmtspca.common.errors import InputError, warn


def run_method(
    record: Record,
    earlier: dict[str, Record],
    settings: dict[str, Any],
    places: dict[str, Any],
    threads: int,
    is_further_job: bool = False,
) -> None:
    """`places` has the paths of the method's `script`, and of the folder where it is declared (`here`)."""
    folder, subsample = record.path.parent.absolute(), earlier["subsample"]
    admit(settings["name"], subsample, settings["integer_counts"], settings["full_set"])
    for stale in folder.glob(".scratch-*"):
        shutil.rmtree(stale, ignore_errors=True)
    scratch = folder / f".scratch-{os.getpid()}"
    job = _job(record, earlier, settings, scratch, threads)
    for name in ("out", "state"):
        job[name].mkdir(parents=True, exist_ok=True)
    if not _has_moved_on(job["state"]) and is_further_job:
        raise InputError(
            f"{settings['name']} was killed again before it had saved anything new. "
            "If it ran out of time or memory, raise `max_runtime` or `max_mem_mb`."
        )
    python = Path(earlier["environment"].details["python"]).absolute() if "environment" in earlier else None
    command = _command(settings, job, places | {"python": python or Path(sys.executable).absolute()}, scratch)
    try:
        seconds = _call(command, _environment(job, python, scratch), record)
        report = json.loads((job["out"] / REPORT_FILE).read_text()) if (job["out"] / REPORT_FILE).exists() else {}
        _keep_report(record, report, seconds, subsample)
        _keep_output(record, settings, job)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    shutil.rmtree(job["state"])
    depend_on_what_is_used(record, earlier, settings["full_set"], report.get("used_biwhitening", False))


def _has_moved_on(state: Path) -> bool:
    """Whether the last attempt saved anything. A mark in the folder shows when it began."""
    mark = state / ".attempt-began"
    began = mark.stat().st_mtime_ns if mark.exists() else 0
    has_moved_on = any(file.is_file() and file.stat().st_mtime_ns > began for file in state.rglob("*"))
    mark.touch()
    return has_moved_on


def _job(
    record: Record, earlier: dict[str, Record], settings: dict[str, Any], scratch: Path, threads: int
) -> dict[str, Any]:
    """The fields of the `Job` that the script will see."""
    grid, subsample = settings["grid"], earlier["subsample"]
    # What a killed attempt left is only of use to the same code on the same cells.
    identity = json.dumps([record.fingerprint, subsample.files["cells.npz"], subsample.details["rank"]], sort_keys=True)
    return {key: settings[key] for key in ("name", "input", "seed", "gpu", "settings")} | {
        "rank": subsample.details["rank"],
        "threads": threads,
        "grid": np.geomspace(grid["low"], grid["high"], grid["points"]).tolist() if grid else [],
        "out": scratch / "out",
        "state": scratch.with_name(f".state-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"),
        "subsample_folder": subsample.path.parent.absolute(),
        "full_set_folder": earlier["full_set"].path.parent.absolute() if "full_set" in earlier else None,
    }


def _command(settings: dict[str, Any], job: dict[str, Any], places: dict[str, Any], scratch: Path) -> str:
    row = settings["rows"][0]
    values = places | {key: job[key] for key in ("rank", "seed", "threads", "state", "out")}
    values |= {part: job["out"] / f"{row}.{part}.tsv" for part in ("embedding", "loadings")}
    values["output_h5ad"] = job["out"] / f"{row}.h5ad"
    if named := set(PLACEHOLDER.findall(settings["command"])) & set(INPUT_FILES):
        values |= _write_inputs(named, job, scratch)

    def filled(match: re.Match[str]) -> str:
        return shlex.quote(str(values[match[1]])) if match[1] in values else match[0]

    return PLACEHOLDER.sub(filled, settings["command"])


def _write_inputs(placeholders: set[str], fields: dict[str, Any], folder: Path) -> dict[str, Path]:
    from rmtspca.benchmark.methods import inputs  # these need SciPy, which most jobs here can do without
    from rmtspca.benchmark.methods.job import Job

    job, paths = Job(**fields), {name: folder / INPUT_FILES[name] for name in placeholders}
    for name, path in paths.items():
        cells = job.full_set if name.startswith("full_") else job.subsample
        match name.removeprefix("full_"):
            case "matrix":
                inputs.write_mtx(path, job.values_of(cells))
            case "h5ad":
                inputs.write_h5ad(path, job.values_of(cells), cells, job.rank, job.seed)
            case listed:
                inputs.write_lines(path, getattr(cells, listed))
    return paths


def _environment(job: dict[str, Any], python: Path | None, scratch: Path) -> dict[str, str]:
    environment = dict(os.environ) | {JOB_VARIABLE: json.dumps(job, default=str)}
    if not job["gpu"]:
        environment["CUDA_VISIBLE_DEVICES"] = ""
    if python:
        # A link to this package alone: the folder that holds it may hold other versions of everything else.
        (scratch / "path").mkdir()
        (scratch / "path/rmtspca").symlink_to(Path(rmtspca.__file__).absolute().parent)
        environment |= {"PYTHONPATH": str(scratch / "path"), "PATH": f"{python.parent}:{environment['PATH']}"}
    return environment


def _call(command: str, environment: dict[str, str], record: Record) -> float:
    """Returns the CPU seconds. Snakemake's benchmark samples too coarsely to rank fits that take a second."""
    print(f"$ {command}", flush=True)
    log, name = Path(record.log), record.keys["method"]
    log_start, started, cpu_before = log.stat().st_size, time.perf_counter(), cpu_seconds()
    shell = ["bash", "-euo", "pipefail", "-c", command]
    status = subprocess.run(shell, env=environment, stdin=subprocess.DEVNULL).returncode
    record.seconds, record.peak_memory_mb = round(time.perf_counter() - started, 2), peak_memory_mb()
    record.cpu_seconds = round(cpu_seconds() - cpu_before, 2)
    if not status:
        return record.cpu_seconds
    output = log.read_bytes()[log_start:].decode(errors="replace")
    last_line = next((line.strip() for line in reversed(output.splitlines()) if line.strip()), "no message")
    number = -status if status < 0 else status - 128
    if number in (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU):
        raise Killed(f"{name} was killed by {signal.Signals(number).name}, perhaps for its memory or time.")
    kind = Killed if "MemoryError" in last_line else InputError
    raise kind(f"{name} exited with status {status}: {last_line[:300]}")


def _keep_report(record: Record, report: dict[str, Any], seconds: float, subsample: Record) -> None:
    for note in report.get("notes", []):
        warn(note)
    if "skipped" in report:
        raise Skip(report["skipped"])
    facts = report.get("facts", {})
    # What the method would cost on its own: with the shared biwhitening, and without the curve.
    if report.get("used_biwhitening"):
        seconds += subsample.details["biwhitening_seconds"]
    facts["cpu_seconds"] = round(seconds - facts.pop("extra_seconds", 0), 2)
    record.add_rows("fits", *({"quantity": name, "value": value} for name, value in facts.items()))


def _keep_output(record: Record, settings: dict[str, Any], job: dict[str, Any]) -> None:
    out, folder, refused = job["out"], record.path.parent, f"The output of {job['name']} is refused:"
    for row in settings["rows"] if settings["embedding"] else []:
        files = {"arrays.npz": out / f"{row}.npz", "result.h5ad": out / f"{row}.h5ad"}
        files |= {kind: out / f"{row}.{kind}" for kind in ("embedding.tsv", "loadings.tsv")}
        output = accept(files, job["subsample_folder"] / "cells.npz", folder / f"{row}.npz", settings["loadings"])
        if settings["loadings"] and output.loadings is None:
            raise InputError(f"{refused} it declares `loadings=True`, but wrote none for {row!r}.")
    if job["grid"] and not (out / CURVE_FILE).exists():
        raise InputError(f"{refused} it declares `curves`, but saved none.")
    for name in (CURVE_FILE, SCALING_FILE):
        if (out / name).exists():
            with np.load(out / name) as stored:
                if not all(np.isfinite(values).all() for values in stored.values()):
                    raise InputError(f"{refused} its {name[1:-4]} has NaN or infinity.")
            (out / name).replace(folder / name)
    record.details["grid"] = job["grid"]
