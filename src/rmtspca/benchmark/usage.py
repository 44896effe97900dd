"""What this process and its children have used."""

import os
import re
import resource
import sys
from pathlib import Path


def peak_memory_mb() -> int:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    own, children = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    # On Linux the figure above starts from the size of the process that launched this one.
    status = Path("/proc/self/status")
    if status.exists() and (high_water := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        own = int(high_water[1])
    return round(max(own, children) / unit)


def cpu_seconds() -> float:
    """Unlike the time on the clock, this hardly depends on what else the machine is doing."""
    return sum(os.times()[:4])
