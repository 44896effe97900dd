"""The method step: prepare the inputs, run the method's command, and check what comes back."""

import hashlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

import rmtspca
from rmtspca.benchmark.methods.contract import read_output
from rmtspca.benchmark.methods.inputs import INPUT_FILES, write_input
from rmtspca.benchmark.methods.job import JOB_VARIABLE, REPORT_FILE, Job
from rmtspca.benchmark.planning.registry import PLACEHOLDER
from rmtspca.benchmark.step import Killed, Skip, Step
from rmtspca.benchmark.usage import cpu_seconds
from rmtspca.common.errors import InputError, warn

CURVE_FILE, SCALING_FILE = "_curve.npz", "_scaling.npz"


def run(step: Step) -> None:
    settings, scratch = step.settings, step.out / "scratch"
    job = _job(step, scratch)
    if job.rank == 0:
        raise Skip("The subsample has no outlier, so there is no component to compare.")
    if settings["integer_counts"] and np.any(job.subsample.counts.data % 1):
        raise Skip(f"{job.name} needs whole-number counts, and these are fractional.")
    if settings["full_set"] and step.earlier["subsample"].details["all_cells"]:
        raise Skip("The subsample is the whole dataset, so there is no larger set to fit on.")
    for folder in (job.out, job.state):
        folder.mkdir(parents=True, exist_ok=True)

    command, started = _command(step, job, scratch), cpu_seconds()
    print(f"$ {command}", flush=True)
    log = Path(step.record.log)
    log_start = log.stat().st_size
    shell = ["bash", "-euo", "pipefail", "-c", command]
    status = subprocess.run(shell, env=_environment(step, job, scratch), stdin=subprocess.DEVNULL).returncode
    seconds = cpu_seconds() - started
    if status:
        raise _failure(job.name, status, log.read_bytes()[log_start:].decode(errors="replace"))
    _keep_report(step, job, seconds)
    try:
        _keep_output(step, job)
    except InputError as error:
        raise InputError(f"The output of {job.name} is refused: {error}") from None
    shutil.rmtree(scratch)
    shutil.rmtree(job.state)


def _job(step: Step, scratch: Path) -> Job:
    settings, grid = step.settings, step.settings["grid"]
    # What a killed attempt left is only of use to the same code on the same cells.
    identity = hashlib.sha256(
        json.dumps(settings | {"retry": None}).encode() + (step.inputs["subsample"] / "cells.npz").read_bytes()
    )
    return Job(
        **{key: settings[key] for key in ("name", "input", "seed", "gpu", "settings")},
        rank=step.earlier["subsample"].details["rank"],
        threads=step.threads,
        grid=np.geomspace(grid["low"], grid["high"], grid["points"]).tolist() if grid else [],
        out=scratch / "out",
        state=step.destination.absolute().with_name(f".{settings['name']}.state-{identity.hexdigest()[:12]}"),
        subsample_folder=step.inputs["subsample"],
        full_set_folder=step.inputs.get("full_set"),
    )


def _command(step: Step, job: Job, scratch: Path) -> str:
    script, here = step.runtime["method_files"][job.name]
    row = step.settings["rows"][0]
    values = {
        "python": step.earlier["environment"].details["python"] if "environment" in step.earlier else sys.executable,
        "script": script,
        "here": here,
        "embedding": job.out / f"{row}.embedding.tsv",
        "loadings": job.out / f"{row}.loadings.tsv",
        "output_h5ad": job.out / f"{row}.h5ad",
        **{key: getattr(job, key) for key in ("rank", "seed", "threads", "state", "out")},
    }
    for name in set(PLACEHOLDER.findall(step.settings["command"])) & set(INPUT_FILES):
        values[name] = write_input(name, job, scratch)

    def filled(match: re.Match[str]) -> str:
        return shlex.quote(str(values[match[1]])) if match[1] in values else match[0]

    return PLACEHOLDER.sub(filled, step.settings["command"])


def _environment(step: Step, job: Job, scratch: Path) -> dict[str, str]:
    environment = dict(os.environ) | {JOB_VARIABLE: json.dumps(asdict(job), default=str)}
    if not job.gpu:
        environment["CUDA_VISIBLE_DEVICES"] = ""
    if "environment" in step.earlier:
        # A link to this package alone: the folder that holds it may hold other versions of everything else.
        (scratch / "path").mkdir()
        (scratch / "path/rmtspca").symlink_to(Path(rmtspca.__file__).parent)
        programs = Path(step.earlier["environment"].details["python"]).parent
        environment |= {"PYTHONPATH": str(scratch / "path"), "PATH": f"{programs}:{environment['PATH']}"}
    return environment


def _failure(name: str, status: int, output: str) -> Exception:
    last_line = next((line.strip() for line in reversed(output.splitlines()) if line.strip()), "no message")
    number = -status if status < 0 else status - 128
    if number in (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU):
        return Killed(f"{name} was killed by {signal.Signals(number).name}, perhaps for its memory or time.")
    kind = Killed if "MemoryError" in last_line else InputError
    return kind(f"{name} exited with status {status}: {last_line[:300]}")


def _keep_output(step: Step, job: Job) -> None:
    cells = job.subsample
    for row in step.settings["rows"] if step.settings["embedding"] else []:
        output = read_output(job.out, row, cells.cells, cells.genes, step.settings["loadings"])
        arrays = {name: values for name, values in output._asdict().items() if values is not None}
        np.savez(step.out / f"{row}.npz", cells=cells.cells, genes=cells.genes, **arrays)
    if job.grid and not (job.out / CURVE_FILE).exists():
        raise InputError("it declares `curves`, but saved none.")
    for name in (CURVE_FILE, SCALING_FILE):
        if (job.out / name).exists():
            with np.load(job.out / name) as stored:
                if not all(np.isfinite(values).all() for values in stored.values()):
                    raise InputError(f"its {name[1:-4]} has NaN or infinity.")
            (job.out / name).rename(step.out / name)
    step.record.details["grid"] = job.grid


def _keep_report(step: Step, job: Job, seconds: float) -> None:
    report = json.loads((job.out / REPORT_FILE).read_text()) if (job.out / REPORT_FILE).exists() else {}
    for note in report.get("notes", []):
        warn(note)
    if "skipped" in report:
        raise Skip(report["skipped"])
    facts = report.get("facts", {})
    # What the method would cost on its own: with the shared biwhitening, and without the curve.
    if report.get("used_biwhitening"):
        seconds += step.earlier["subsample"].details["biwhitening_seconds"]
    facts["cpu_seconds"] = round(seconds - facts.pop("extra_seconds", 0), 2)
    step.add_rows("fits", *({"quantity": name, "value": value} for name, value in facts.items()))
