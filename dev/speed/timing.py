"""Timing a piece of work, and a row of the speed table."""

import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import anndata
import numpy as np
from numba.core import event

Result = TypeVar("Result")

WARM_UP_CELLS = 500  # on which a job does its imports and its compiling
MAX_REPEATS = 3  # of short work, whose time is then the least of them
LONG_ENOUGH = 3.0  # seconds; after so long, chance does not matter enough to repeat the work


@dataclass(frozen=True)
class Timing:
    """Our time and a peer's, on the clock, for the same work."""

    data: str
    cells: int
    genes: int
    work: str
    peer: str
    seconds: float
    peer_seconds: float
    target_ratio: float | None = None  # the most that `ratio` should be
    rank: int | None = None
    peak_memory_mb: int | None = None
    agreement: str = ""  # how the two results, or their memory, compare
    is_acceptable: bool = True  # whether that is good enough for a target to count as met

    @property
    def ratio(self) -> float:
        """Our time over the peer's."""
        return self.seconds / self.peer_seconds

    @property
    def met(self) -> bool | None:
        """Whether the target was met, or None if there is none."""
        if self.target_ratio is None:
            return None
        return bool(self.ratio <= self.target_ratio and self.is_acceptable)

    def __str__(self) -> str:
        """Return one line for the terminal."""
        line = f"{self.data}, {self.cells:,} cells, {self.work}: "
        line += f"{self.seconds:.3g} s, {self.ratio:.3g} × {self.peer}"
        if self.target_ratio is not None:
            line += f" (target {self.target_ratio:.2g}, {'met' if self.met else 'MISSED'})"
        return f"{line} {self.agreement}".rstrip()


class Timed(NamedTuple, Generic[Result]):
    """What a piece of work returned, and how long it took."""

    seconds: float
    result: Result


def time_once(work: Callable[[], Result]) -> Timed[Result]:
    """Run a piece of work, and time it."""
    started = time.perf_counter()
    result = work()
    return Timed(time.perf_counter() - started, result)


def time_best(work: Callable[[], Result]) -> Timed[Result]:
    """Time a piece of work, as the least of a few runs if it is short."""
    return _best_of_a_few(lambda: time_once(work))


def time_on(job: Callable[[anndata.AnnData], Any], fresh: Callable[[], anndata.AnnData]) -> float:
    """Return the seconds of a job that changes its AnnData, which is `fresh` for each run."""

    def run() -> Timed[None]:
        """Time the job once."""
        adata = fresh()
        return Timed(time_once(lambda: job(adata)).seconds, None)

    return _best_of_a_few(run).seconds


def time_warm(job: Callable[[anndata.AnnData], Any], cells: anndata.AnnData) -> float:
    """Return the seconds of a job on cells in memory, after a run on a few of them."""
    few = np.random.default_rng(0).permutation(cells.n_obs)[:WARM_UP_CELLS]
    job(cells[few].copy())
    return time_on(job, cells.copy)


def time_command(words: Sequence[object]) -> float:
    """Return the seconds that a program takes, from its start-up to its exit."""
    return time_best(lambda: run_command(words)).seconds


def run_command(words: Sequence[object], environment: Mapping[str, str] | None = None) -> str:
    """Run a program, and return what it printed. If it fails, its errors are shown."""
    command = [str(word) for word in words]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout


def _best_of_a_few(run: Callable[[], Timed[Result]]) -> Timed[Result]:
    """Return the quickest of up to `MAX_REPEATS` runs, which end once they took `LONG_ENOUGH`.

    A first run in which Numba compiled anything does not count.
    """
    with event.install_recorder("numba:compile") as compilations:
        first = run()
    # Some kernels are used only on large data, so no run on a few cells has compiled them.
    runs = [run() if compilations.buffer else first]
    while len(runs) < MAX_REPEATS and sum(timed.seconds for timed in runs) < LONG_ENOUGH:
        runs.append(run())
    return min(runs, key=lambda timed: timed.seconds)
