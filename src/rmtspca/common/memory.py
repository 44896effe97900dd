"""Refusing work that cannot fit in memory, before it allocates."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.common.errors import InputError

LIMIT_VARIABLE = "RMTSPCA_MAX_MEMORY_GB"
_CGROUPS = Path("/sys/fs/cgroup")


class MemoryLimitError(InputError, MemoryError):
    """The work would need more memory than there is."""


def require_memory(needed: float, work: str, way_out: str) -> None:
    """Raise a `MemoryLimitError` if `needed` bytes are too many, naming the work and a way out."""
    limit = memory_limit()
    if needed > limit:
        raise MemoryLimitError(
            f"{work} needs about {needed / 1e9:.3g} GB, and the limit is {limit / 1e9:.3g} GB. "
            f"{way_out} If there is more memory than that, raise any `ulimit`, "
            f"or set {LIMIT_VARIABLE}."
        )


def memory_limit() -> float:
    """Return the bytes that new work may take.

    That is the user's limit if one is set, and otherwise the free memory, capped by the control
    group and by `ulimit`. Without psutil it is then infinite.
    """
    stated = os.environ.get(LIMIT_VARIABLE)
    if stated:
        try:
            return float(stated) * 1e9
        except ValueError:
            message = f"{LIMIT_VARIABLE} must be a number of gigabytes, not {stated!r}."
            raise InputError(message) from None
    try:
        import psutil
    except ImportError:  # a method's own environment need not have it
        return float("inf")
    free = psutil.virtual_memory().available
    return min([free, *_cgroup_limits(), *_left_under_ulimit(psutil.Process())])


def _left_under_ulimit(process: Any) -> list[int]:
    """Return the bytes that the process has left under `ulimit -v` and `ulimit -d`, where set."""
    try:
        import resource
    except ImportError:  # Windows
        return []
    usage = process.memory_info()
    used_under = {
        resource.RLIMIT_AS: usage.vms,
        resource.RLIMIT_DATA: getattr(usage, "data", usage.rss),  # macOS does not report `data`
    }
    left = []
    for kind, used in used_under.items():
        limit, _ = resource.getrlimit(kind)
        if limit > 0 and limit != resource.RLIM_INFINITY:
            left.append(max(limit - used, 0))
    return left


@cache
def _cgroup_limits() -> list[int]:
    """Return the limits of the control groups, which hold containers and cluster jobs."""
    files = [_CGROUPS / "memory" / "memory.limit_in_bytes"]  # version 1
    membership = Path("/proc/self/cgroup")
    lines = membership.read_text().splitlines() if membership.exists() else []
    for line in lines:
        if line.startswith("0::"):  # version 2, where each enclosing group has a limit too
            group = Path(line.removeprefix("0::").lstrip("/"))
            files += [_CGROUPS / level / "memory.max" for level in (group, *group.parents)]
    texts = [file.read_text().strip() for file in files if os.access(file, os.R_OK)]
    return [int(text) for text in texts if text.isdigit()]  # a group without a limit has "max"
