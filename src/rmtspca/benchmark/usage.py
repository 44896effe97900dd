"""What this process and its children have used."""

import os
import re
import resource
import sys
from pathlib import Path


def megabytes_of(max_rss: int) -> int:
    """Convert `ru_maxrss`, which is in bytes on macOS and in kilobytes on Linux."""
    return round(max_rss / (2**20 if sys.platform == "darwin" else 2**10))


def peak_memory_mb() -> int:
    """Return the peak memory of this process, or of its largest child if that is more."""
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    of_children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    # On Linux `ru_maxrss` starts from the size of the process that launched this one.
    status = Path("/proc/self/status")
    if status.exists():
        high_water_mark = re.search(r"VmHWM:\s*(\d+)", status.read_text())
        own = int(high_water_mark[1]) if high_water_mark else own
    return megabytes_of(max(own, of_children))


def cpu_seconds() -> float:
    """Return the CPU time so far, which hardly depends on what else the machine is doing."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
