"""Running a method's command: stopping it at its time limit, and measuring it."""

import json
import os
import resource
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from rmtspca.benchmark.usage import megabytes_of

PROBE_FOLDER = Path(__file__).parents[1] / "probe"
# A killed process lives on until it is next scheduled, and as a zombie until it is reaped.
DYING_SECONDS = 5


@dataclass
class Finished:
    """How a command ended, and what it used."""

    exit_status: int
    timed_out: bool
    seconds: float
    cpu_seconds: float
    working_seconds: float  # the CPU time, less Python's imports, compilation and shutdown
    peak_memory_mb: int
    loaded_files: list[str]  # by its Python processes


def run_command(
    command: str, variables: dict[str, str], limit_seconds: float, reports: Path
) -> Finished:
    """Run a command in bash's strict mode, and kill all its processes at the time limit.

    Each Python process that it starts imports probe/sitecustomize.py, which writes to the folder
    `reports`. The peak memory is that of the largest process that this one has ever started.
    """
    search_path = [str(PROBE_FOLDER), variables.get("PYTHONPATH", "")]
    variables = variables | {
        "PYTHONPATH": os.pathsep.join(filter(None, search_path)),
        "RMTSPCA_REPORTS": str(reports),
    }
    listing = reports / "loaded.txt"
    listing.touch()

    began = time.perf_counter()
    cpu_before = _cpu_seconds_of_children()
    shell = ["bash", "-euo", "pipefail", "-c", command]
    process = subprocess.Popen(shell, env=variables, stdin=subprocess.DEVNULL)
    timed_out = False
    try:
        process.wait(limit_seconds)
    except subprocess.TimeoutExpired:
        timed_out = True
        _kill_with_descendants(process)
    cpu_seconds = _cpu_seconds_of_children() - cpu_before

    return Finished(
        exit_status=process.returncode,
        timed_out=timed_out,
        seconds=time.perf_counter() - began,
        cpu_seconds=cpu_seconds,
        working_seconds=_working_seconds(cpu_seconds, process.pid, reports),
        peak_memory_mb=megabytes_of(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss),
        loaded_files=listing.read_text(encoding="utf-8").splitlines(),
    )


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _kill_with_descendants(process: subprocess.Popen[bytes]) -> None:
    """Kill them one by one. In a process group of their own, they would not get a user's Ctrl-C."""
    descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for descendant in descendants:
        with suppress(psutil.NoSuchProcess):
            descendant.kill()
    process.wait()
    psutil.wait_procs(descendants, timeout=DYING_SECONDS)


def _working_seconds(cpu_seconds: float, process_id: int, reports: Path) -> float:
    """Return the CPU time less the start-up that the command's Python processes reported."""
    times = {file.name: json.loads(file.read_text()) for file in reports.glob("*.times.json")}
    if outermost := times.get(f"{process_id}.times.json"):
        cpu_seconds = outermost["until_exit"]
    start_up = sum(reported["start_up"] for reported in times.values())
    return max(cpu_seconds - start_up, 0)
