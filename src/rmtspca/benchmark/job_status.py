"""The generic profile's status command: `python -m rmtspca.benchmark.job_status SCHEDULER JOB_ID`.

It prints running, success or failed. A scheduler that does not answer, or whose accounts lag, gets some minutes.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(".snakemake/cluster_jobs")
PATIENCE_SECONDS = 600


def status(scheduler: str, job: str) -> str:
    found, silent_since = SCHEDULERS[scheduler](job), FOLDER / f"{job}.unknown"
    if found:
        silent_since.unlink(missing_ok=True)
        return found
    if not silent_since.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        silent_since.touch()
    return "running" if time.time() - silent_since.stat().st_mtime < PATIENCE_SECONDS else "failed"


def _sge(job: str) -> str | None:
    if listed := re.search(
        rf"^\s*{re.escape(job)}(?:\s+\S+){{3}}\s+(\S+)", _ask("qstat"), re.MULTILINE
    ):
        if "E" not in listed[1]:
            return "running"
        _ask("qdel", job)  # a job in the error state would wait for good
        return "failed"
    # Job numbers come round again, so the last entry counts.
    codes = re.findall(r"^(?:failed|exit_status)\s+(\d+)", _ask("qacct", "-j", job), re.MULTILINE)[
        -2:
    ]
    return None if not codes else "success" if set(codes) == {"0"} else "failed"


def _pbs(job: str) -> str | None:
    fields = dict(
        re.findall(
            r"^\s*(job_state|Exit_status) = (\S+)", _ask("qstat", "-x", "-f", job), re.MULTILINE
        )
    )
    if fields.get("job_state") != "F":
        return "running" if fields else None
    return "success" if fields.get("Exit_status") == "0" else "failed"


def _lsf(job: str) -> str | None:
    state = _ask("bjobs", "-noheader", "-o", "stat", job).strip()
    ended = {"DONE": "success", "EXIT": "failed", "ZOMBI": "failed"}
    return ended.get(state, "running") if state.isalpha() else None


def _ask(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    except subprocess.TimeoutExpired:
        return ""


SCHEDULERS = {"sge": _sge, "pbs": _pbs, "lsf": _lsf}

if __name__ == "__main__":
    print(status(*sys.argv[1:]))
