"""Small things that one call of Snakemake needs before its first job."""

import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import STATE
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError

RATE_LIMIT_TRIED_ON = "9.27."
LONG_AGO = 10**9  # seconds after 1970: the year 2001


@contextmanager
def plain_errors() -> Iterator[None]:
    """Stop with the message alone. Snakemake would bury it under a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        sys.exit(2)


def undated_file(name: str, text: str) -> str:
    """A file under .snakemake/ that is older than any result."""
    target, content = (STATE / name).absolute(), text.encode()
    if not target.exists() or target.read_bytes() != content or target.stat().st_mtime != LONG_AGO:
        with atomic_path(target) as draft:
            draft.write_bytes(content)
            os.utime(draft, (LONG_AGO, LONG_AGO))
    return str(target)


def undated(rules_folder: Path, script: str) -> str:
    """A copy of the script for `script:`, which would rerun its rule after every checkout for its date alone."""
    return undated_file(f"scripts/{Path(script).name}", (rules_folder / script).read_text(encoding="utf-8"))


def unwatched(value: Any) -> Callable[[Any, Any], Any]:
    """A parameter that reruns nothing when it changes, such as a path. Snakemake ignores those that take `input`."""
    return lambda wildcards, input: value


def uses_conda(workflow: Any) -> bool:
    methods = workflow.deployment_settings.deployment_method if workflow.deployment_settings else ()
    return any(method.name == "CONDA" for method in methods)


def prepare_jobs(root: Path) -> None:
    os.environ["RMTSPCA_SCRIPTS"] = str(root / "scripts")  # a cluster profile's commands can name these
    os.environ["RMTSPCA_PYTHON"] = sys.executable
    _allow_spaces_in_python()


def _allow_spaces_in_python() -> None:
    """Snakemake starts a `script:` with `sys.executable`, unquoted. A link gives it a path that needs no quotes."""
    if shlex.quote(sys.executable) != sys.executable and Path(sys.executable).is_relative_to(sys.prefix):
        link = STATE / "python"
        if link.resolve() != Path(sys.prefix).resolve():
            with atomic_path(link) as draft:
                draft.symlink_to(sys.prefix)
        sys.executable = str(link / Path(sys.executable).relative_to(sys.prefix))


def drop_default_rate_limit(workflow: Any) -> None:
    """Under a limit, each finished job leaves a timer that wakes Snakemake's scheduler every second, for good.

    The default of 100 jobs a second never binds, and no setting lifts it. docs/architecture.md has the cost.
    """
    if metadata.version("snakemake").startswith(RATE_LIMIT_TRIED_ON):
        with suppress(AttributeError):
            limit = workflow.scheduling_settings.max_jobs_per_timespan
            if (limit.max_jobs, limit.timespan) == (100, 1):
                workflow.scheduler.job_rate_limiter = None
