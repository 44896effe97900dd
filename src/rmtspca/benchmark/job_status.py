"""The generic profile's status command: `python -m rmtspca.benchmark.job_status SCHEDULER JOB_ID`.

It prints running, success or failed.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(".snakemake/cluster_jobs")
PATIENCE_SECONDS = 600  # with a scheduler that does not answer, or whose accounts lag
REPLY_SECONDS = 120  # for one question


def status(scheduler: str, job: str) -> str:
    """Return a job's status. One that the scheduler says nothing of counts as running at first."""
    answer = SCHEDULERS[scheduler](job)
    silent_since = FOLDER / f"{job}.unknown"  # its date says since when
    if answer:
        silent_since.unlink(missing_ok=True)
        return answer
    if not silent_since.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        silent_since.touch()
    return "running" if time.time() - silent_since.stat().st_mtime < PATIENCE_SECONDS else "failed"


def _sge(job: str) -> str | None:
    # qstat's columns are the job's number, its priority, name and user, and then its state.
    queued = re.search(rf"^\s*{re.escape(job)}(?:\s+\S+){{3}}\s+(\S+)", _ask("qstat"), re.MULTILINE)
    if queued and "E" in queued[1]:
        _ask("qdel", job)  # a job in the error state would wait for good
        return "failed"
    if queued:
        return "running"
    account = _ask("qacct", "-j", job)
    codes = re.findall(r"^(?:failed|exit_status)\s+(\d+)", account, re.MULTILINE)
    if not codes:
        return None
    return "success" if set(codes[-2:]) == {"0"} else "failed"  # job numbers come round again


def _pbs(job: str) -> str | None:
    reply = _ask("qstat", "-x", "-f", job)
    fields = dict(re.findall(r"^\s*(job_state|Exit_status) = (\S+)", reply, re.MULTILINE))
    if not fields:
        return None
    if fields.get("job_state") != "F":
        return "running"
    return "success" if fields.get("Exit_status") == "0" else "failed"


def _lsf(job: str) -> str | None:
    state = _ask("bjobs", "-noheader", "-o", "stat", job).strip()
    ended = {"DONE": "success", "EXIT": "failed", "ZOMBI": "failed"}
    return ended.get(state, "running") if state.isalpha() else None


def _ask(*command: str) -> str:
    """Return what a scheduler's command prints, or "" if it takes too long."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=REPLY_SECONDS).stdout
    except subprocess.TimeoutExpired:
        return ""


# Each returns None where the scheduler does not know the job.
SCHEDULERS = {"sge": _sge, "pbs": _pbs, "lsf": _lsf}

if __name__ == "__main__":
    print(status(*sys.argv[1:]))
