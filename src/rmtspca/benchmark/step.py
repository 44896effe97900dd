"""The name that release 0.1.0 had for `outcomes`."""

from rmtspca.benchmark.outcomes import Killed, Skip

__all__ = ["Killed", "Skip"]
