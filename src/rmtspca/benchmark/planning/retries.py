"""Making Snakemake run a failed step again, although its record is in place.

A token beside the step's folder is one of its parameters, and Snakemake reruns a job whose parameters changed.
"""

import os
from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.common.atomic import write_text

RETRY_VARIABLE = "RMTSPCA_RETRY_FAILED"


def mark_retries(plan: Plan) -> None:
    """Every run retries downloads and environments, whose faults lie outside it. Other failures on request."""
    everything = os.environ.get(RETRY_VARIABLE) or plan.config["strict"]
    for folder in plan.all_folders() if everything else plan.fetch_folders():
        if (file := Path(folder, RECORD_FILE)).exists() and _is_broken(Record.read(folder)):
            write_text(_token_file(folder), str(file.stat().st_mtime_ns))


def retry_token(folder: str) -> str | None:
    return file.read_text() if (file := _token_file(folder)).exists() else None


def _is_broken(record: Record) -> bool:
    return record.status == "failed" or (record.step == "environment" and not Path(record.details["python"]).exists())


def _token_file(folder: str) -> Path:
    return Path(folder).with_name(f".{Path(folder).name}.retry")
