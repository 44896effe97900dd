"""Setting up one call of Snakemake: what its jobs inherit, and which failures it tries again."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmtspca.benchmark.planning.plan import RUNTIME_KEYS, Plan
from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.benchmark.results.failures import RETRY_VARIABLE
from rmtspca.benchmark.step import RUNTIME_VARIABLE
from rmtspca.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Stop with the message alone. Snakemake would bury it under a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


def export_runtime(plan: Plan, root: Path) -> None:
    """These reach the jobs through the environment, as rule parameters would rerun them when changed."""
    runtime = {key: plan.config[key] for key in RUNTIME_KEYS}
    runtime["mirror"] = os.environ.get("RMTSPCA_MIRROR") or runtime["mirror"]
    runtime["method_files"] = {name: [method.script, method.folder] for name, method in plan.methods.items()}
    os.environ[RUNTIME_VARIABLE] = json.dumps(runtime)
    os.environ["RMTSPCA_PYTHON"], os.environ["RMTSPCA_SCRIPTS"] = sys.executable, str(root / "scripts")
    if runtime["max_memory_gb"]:
        os.environ["RMTSPCA_MAX_MEMORY_GB"] = str(runtime["max_memory_gb"])


def folders_to_retry(plan: Plan) -> list[str]:
    """Every run retries downloads and environments, whose faults lie outside it. Other failures on request."""
    everything = os.environ.get(RETRY_VARIABLE) or plan.config["strict"]
    folders = plan.all_folders() if everything else plan.fetch_folders()
    records = {folder: Record.read(folder) for folder in folders if Path(folder, RECORD_FILE).exists()}
    return [
        folder
        for folder, record in records.items()
        if record.status == "failed" or (record.step == "environment" and not Path(record.details["python"]).exists())
    ]
