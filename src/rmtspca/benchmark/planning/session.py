"""What one call of Snakemake needs before its first job. All use of its undocumented attributes is here."""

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

from rmtspca.benchmark.freshness.digests import STATE
from rmtspca.benchmark.freshness.packages import release
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    """Stop with the message alone. Snakemake would bury it under a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        sys.exit(2)


class Session:
    def __init__(self, workflow: Any) -> None:
        self._workflow, self.root, self.began = (
            workflow,
            Path(str(workflow.current_basedir)).parent,
            time.time(),
        )
        self.is_module, self.has_configfile = (
            self.root != Path(workflow.basedir),
            bool(workflow.overwrite_configfiles),
        )
        self.is_main, self.is_dry = workflow.is_main_process, workflow.output_settings.dryrun
        methods = (
            workflow.deployment_settings.deployment_method if workflow.deployment_settings else ()
        )
        self.uses_conda = any(method.name == "CONDA" for method in methods)
        # A cluster profile's commands can name the first two.
        os.environ.update(RMTSPCA_SCRIPTS=str(self.root / "scripts"), RMTSPCA_PYTHON=sys.executable)
        os.environ.update(RMTSPCA_BEGAN=str(self.began), RMTSPCA_RELEASE=json.dumps(release()))
        _allow_spaces_in_python()

    def is_forced(self, rule: str, record: Path) -> bool:
        asked = self._workflow.dag_settings
        names = map(str, {*asked.forcerun, *(asked.targets if asked.forcetargets else ())})
        return asked.forceall or any(
            name.endswith(rule) or Path(name).parent == record.parent for name in names
        )

    def drop_default_rate_limit(self) -> None:
        """Under a limit, each finished job leaves a timer that wakes Snakemake's scheduler every second, for good."""
        with suppress(AttributeError):
            limit = self._workflow.scheduling_settings.max_jobs_per_timespan
            if metadata.version("snakemake").startswith("9.27.") and (
                limit.max_jobs,
                limit.timespan,
            ) == (100, 1):
                self._workflow.scheduler.job_rate_limiter = None


def directives_of(rule: Any) -> tuple[bool, str]:
    """Whether a rule has `conda:`, and its `benchmark:`."""
    return bool(rule.rule.conda_env), str(rule.benchmark) if rule.rule.benchmark else ""


def _allow_spaces_in_python() -> None:
    """Snakemake starts a `script:` with `sys.executable`, unquoted. A link gives it a path that needs no quotes."""
    if shlex.quote(sys.executable) != sys.executable and Path(sys.executable).is_relative_to(
        sys.prefix
    ):
        link = STATE / "python"
        if link.resolve() != Path(sys.prefix).resolve():
            with atomic_path(link) as draft:
                draft.symlink_to(sys.prefix)
        sys.executable = str(link / Path(sys.executable).relative_to(sys.prefix))
