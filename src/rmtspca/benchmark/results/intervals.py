"""95% intervals that hold for a few replicates, where two standard errors are far too narrow."""

from typing import Any

from scipy.special import stdtrit


def half_width(standard_error: Any, replicates: Any) -> Any:
    """By Student's t: 12.7 standard errors for two replicates, 4.3 for three, and 2.3 for ten. NaN for one."""
    return standard_error * stdtrit(replicates - 1, 0.975)


def means_of(grouped: Any) -> Any:
    """The columns `mean`, `standard_error`, `replicates` and `interval`, for each group of a series."""
    found = grouped.agg(mean="mean", standard_error="sem", replicates="count")
    return found.assign(interval=half_width(found["standard_error"], found["replicates"]))
