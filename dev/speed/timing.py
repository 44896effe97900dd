"""Timing a piece of work, and a row of the speed table."""

import time
from collections.abc import Callable
from typing import Any

Row = dict[str, Any]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time of `repeats` calls, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def row(
    work: str,
    peer: str,
    ours: float,
    theirs: float,
    at_most: float | None = None,
    agreement: str = "",
    agrees: bool = True,
) -> Row:
    times = {
        "seconds": ours,
        "peer_seconds": theirs,
        "ratio": ours / theirs,
        "target_ratio": at_most,
    }
    return {
        "work": work,
        "peer": peer,
        **times,
        "agreement": agreement,
        "met": None if at_most is None else ours / theirs <= at_most and agrees,
    }
