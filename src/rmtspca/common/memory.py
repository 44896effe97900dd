"""Refusing work that cannot fit in memory before it allocates."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.common.errors import InputError

LIMIT_VARIABLE = "RMTSPCA_MAX_MEMORY_GB"
_CGROUPS = Path("/sys/fs/cgroup")


class MemoryLimitError(InputError, MemoryError):
    """The work would need more memory than there is."""


def memory_limit() -> float:
    """Bytes that new work may take: the user's limit, else free memory capped by the control group and `ulimit`."""
    if stated := os.environ.get(LIMIT_VARIABLE):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise InputError(
                f"{LIMIT_VARIABLE} must be a number of gigabytes, not {stated!r}."
            ) from None
    try:
        import psutil
    except ImportError:  # a method's own environment need not have it
        return float("inf")
    return min(
        [
            psutil.virtual_memory().available,
            *_cgroup_limits(),
            *_left_under_ulimit(psutil.Process()),
        ]
    )


def _left_under_ulimit(process: Any) -> list[int]:
    """`ulimit -v` counts all the address space of the process, and `ulimit -d` its data."""
    try:
        import resource
    except ImportError:  # Windows
        return []
    used = process.memory_info()
    limits = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", used.rss)}
    return [
        max(limit - size, 0)
        for kind, size in limits.items()
        if (limit := resource.getrlimit(kind)[0]) > 0 and limit != resource.RLIM_INFINITY
    ]


@cache
def _cgroup_limits() -> list[int]:
    """Containers and cluster jobs are held to less than the machine has."""
    membership = Path("/proc/self/cgroup")
    lines = membership.read_text().splitlines() if membership.exists() else []
    files = [_CGROUPS / "memory" / "memory.limit_in_bytes"]
    for line in lines:
        if line.startswith("0::"):
            group = Path(line[3:].lstrip("/"))
            files += [_CGROUPS / level / "memory.max" for level in (group, *group.parents)]
    texts = [file.read_text().strip() for file in files if os.access(file, os.R_OK)]
    return [int(text) for text in texts if text.isdigit()]


def require_memory(needed: float, work: str, way_out: str) -> None:
    limit = memory_limit()
    if needed > limit:
        raise MemoryLimitError(
            f"{work} needs about {needed / 1e9:.3g} GB, and the limit is {limit / 1e9:.3g} GB. "
            f"{way_out} If there is more memory than that, raise any `ulimit`, or set {LIMIT_VARIABLE}."
        )
