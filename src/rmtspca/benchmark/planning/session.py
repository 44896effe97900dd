"""Setting up one call of Snakemake: how it stops on bad input, and what its jobs inherit."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.plan import RUNTIME_KEYS, Plan
from rmtspca.benchmark.step import RUNTIME_VARIABLE
from rmtspca.common.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Stop with the message alone. Snakemake would bury it under a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


def drop_default_rate_limit(workflow: Any) -> None:
    """Under a limit, each finished job leaves a timer that wakes Snakemake's scheduler every second, for good.

    Over the demo that takes a fifth of a core. The default of 100 jobs a second never binds, and no flag lifts it.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def export_runtime(plan: Plan, root: Path) -> None:
    """These reach the jobs through the environment, as rule parameters would rerun them when changed."""
    runtime = {key: plan.config[key] for key in RUNTIME_KEYS}
    runtime["mirror"] = os.environ.get("RMTSPCA_MIRROR") or runtime["mirror"]
    runtime["method_files"] = {name: [method.script, method.folder] for name, method in plan.methods.items()}
    os.environ[RUNTIME_VARIABLE] = json.dumps(runtime)
    os.environ["RMTSPCA_PYTHON"], os.environ["RMTSPCA_SCRIPTS"] = sys.executable, str(root / "scripts")
    if runtime["max_memory_gb"]:
        os.environ["RMTSPCA_MAX_MEMORY_GB"] = str(runtime["max_memory_gb"])
