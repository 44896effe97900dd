"""What one call of Snakemake needs before its first job.

All use of Snakemake's undocumented attributes is here.
"""

import json
import os
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from rmtspca.benchmark.freshness.digests import STATE
from rmtspca.benchmark.freshness.packages import release
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError

DEFAULT_RATE_LIMIT = (100, 1)  # Snakemake's: jobs, and the seconds in which they may start


@contextmanager
def plain_errors() -> Iterator[None]:
    """Stop with the message alone. Snakemake would bury it under a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        sys.exit(2)


class Session:
    """How Snakemake was called. Making one also sets the variables that jobs read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.root = Path(str(workflow.current_basedir)).parent
        self.is_module = self.root != Path(workflow.basedir)
        self.has_configfile = bool(workflow.overwrite_configfiles)
        self.is_main = workflow.is_main_process  # a job on a cluster reads the workflow again
        self.is_dry = workflow.output_settings.dryrun
        deployment = workflow.deployment_settings
        self.uses_conda = bool(deployment) and any(
            method.name == "CONDA" for method in deployment.deployment_method
        )

        if self.is_main or "RMTSPCA_BEGAN" not in os.environ:
            os.environ["RMTSPCA_BEGAN"] = str(time.time())
        self.began = float(os.environ["RMTSPCA_BEGAN"])
        os.environ["RMTSPCA_RELEASE"] = json.dumps(release())
        os.environ["RMTSPCA_SCRIPTS"] = str(self.root / "scripts")
        os.environ["RMTSPCA_PYTHON"] = sys.executable
        _allow_spaces_in_python()

    def is_forced(self, rule: str, record: Path) -> bool:
        """Return whether the user forced this rule, or the job that writes this record."""
        asked = self._workflow.dag_settings
        forced = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
        # Under `module`, a rule's name may have a prefix.
        return asked.forceall or any(
            str(name).endswith(rule) or Path(name).parent == record.parent for name in forced
        )

    def keep_within_memory(self) -> None:
        """Make the jobs of a local run share this machine's memory, unless the user set a total."""
        settings = self._workflow.resource_settings
        is_local = self.is_main and settings.nodes is None
        if is_local and not {"mem_mb", "mem"} & set(settings.resources):
            self._workflow.register_resource("mem_mb", psutil.virtual_memory().total // 10**6)

    def put_first(self, *rule_names: str) -> None:
        """Give these rules' jobs, and all that they need, the highest priority.

        `--prioritize` does the same, but it also makes them targets of every call.
        """
        dag = self._workflow.dag
        if dag.priorityrules or dag.priorityfiles:  # the user has chosen
            return
        dag.priorityrules |= {rule for rule in dag.rules if rule.name in rule_names}
        dag.update_priority()

    def drop_default_rate_limit(self) -> None:
        """Lift Snakemake's limit on jobs per second, which no setting can.

        Under a limit, each finished job leaves a timer that wakes the scheduler every second for
        good. After a few thousand jobs that takes a whole core.
        """
        with suppress(AttributeError):
            limit = self._workflow.scheduling_settings.max_jobs_per_timespan
            is_default = (limit.max_jobs, limit.timespan) == DEFAULT_RATE_LIMIT
            if is_default and metadata.version("snakemake").startswith("9.27."):
                self._workflow.scheduler.job_rate_limiter = None


def conda_of(rule: Any) -> str:
    """Return a rule's `conda:`, or "" if it has none."""
    return str(rule.rule.conda_env or "")


def benchmark_of(rule: Any) -> str:
    """Return a rule's `benchmark:`, or "" if it has none."""
    return str(rule.benchmark) if rule.rule.benchmark else ""


def _allow_spaces_in_python() -> None:
    """Give Python a path that needs no quotes, as Snakemake starts a `script:` without any."""
    python = Path(sys.executable)
    if shlex.quote(sys.executable) == sys.executable or not python.is_relative_to(sys.prefix):
        return
    link = STATE / "python"
    if link.resolve() != Path(sys.prefix).resolve():
        with atomic_path(link) as draft:
            draft.symlink_to(sys.prefix)
    sys.executable = str(link / python.relative_to(sys.prefix))
