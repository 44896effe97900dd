"""The search for γ*: the penalty at which a solver's subspace makes the angle that theory predicts."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers.base import Solution, Solver

TOLERANCE = 5e-3  # relative, on the distance and on the bracket
LARGEST_STRIDE = 2.0
AFTER_ROUGH = 1.35  # the largest stride from a rough fit, which may understate its distance
NEAR = 1.06  # a rough fit this little above has not yet gone another way
JUMPS_AVERAGE_OUT = (
    20  # one component's jump adds about 0.3 to d², which hardly shows beside a target this large
)
WITHIN_REACH = 1.75  # there, a rough fit this far above is as good a start, and its components have turned further
COARSE_TOLERANCE = 0.02  # and from a rough fit this near the target, γ* follows in proportion
MAX_FITS = 80


class PenaltyPath:
    """The fits of one solver on one problem, by penalty.

    The problem is not convex, and the wanted answer is the one reached from the PCs. A start from a smaller
    penalty reaches it too and a start from a larger one does not, so every fit starts from below.
    The exception is a very high rank, where the many solutions are about equally good.
    """

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.problem, self.solver = problem, solver
        self._solutions = {0.0: Solution.unpenalised(problem)}
        self._distances = {0.0: 0.0}

    def at(self, penalty: float) -> Solution:
        if penalty not in self._solutions or self._solutions[penalty].is_rough:
            stage(f"fitting at the penalty {penalty:.3g}")
            self._fit(self.solver.solve, penalty)
        return self._solutions[penalty]

    def _fit(self, solve: Callable[[Problem, float, Solution], Solution], penalty: float) -> None:
        self._solutions[penalty] = solve(
            self.problem, penalty, self._solutions[self._start_for(penalty)]
        )
        self._distances[penalty] = squared_distance(
            self._solutions[penalty].basis, self.problem.outlier_vectors
        )

    def _start_for(self, penalty: float) -> float:
        below = max(known for known in self._solutions if known <= penalty)
        rough = [known for known, fit in self._solutions.items() if fit.is_rough]
        start = min(
            [below, *(known for known in rough if known < NEAR * penalty)],
            key=lambda at: abs(at - penalty),
        )
        reachable = [
            known for known in rough if self._is_coarse(known) and known < WITHIN_REACH * penalty
        ]
        return max([start, *reachable]) if NEAR * start < penalty else start

    def _is_coarse(self, penalty: float) -> bool:
        return (
            self._solutions[penalty].is_rough
            and self.problem.decomposition.target_distance > JUMPS_AVERAGE_OUT
        )

    def _meets(self, target: float, penalty: float) -> bool:
        miss = abs(self.distance(penalty) - target)
        return miss <= (COARSE_TOLERANCE if self._is_coarse(penalty) else TOLERANCE) * target

    def distance(self, penalty: float) -> float:
        """d² from the outlier eigenspace."""
        if penalty not in self._solutions:
            stage(f"searching for the penalty, fit {len(self._solutions)}")
            self._fit(getattr(self.solver, "explore", self.solver.solve), penalty)
        return self._distances[penalty]

    def visited(self) -> list[float]:
        return sorted(self._solutions)

    @cached_property
    def critical_penalty(self) -> float:
        """γ*: where the distance first reaches its target, coming from small penalties."""
        target = self.problem.decomposition.target_distance
        lower, upper = self._bracket(target)

        def miss(penalty: float) -> float:
            return float(np.log(max(self.distance(penalty), 1e-12) / target))

        # False position on log axes, where the curve is nearly straight. Halving the miss of an end that
        # stands still (the Illinois rule) keeps it quick at a jump.
        misses = {lower: miss(lower), upper: miss(upper)}
        last_moved = None
        for _ in range(MAX_FITS):
            closest = min((lower, upper), key=lambda end: abs(self.distance(end) - target))
            if self._meets(target, closest):
                return (
                    closest * target / self.distance(closest)
                    if self._is_coarse(closest)
                    else closest
                )
            if upper - lower <= TOLERANCE * upper:
                break
            share = float(np.clip(misses[lower] / (misses[lower] - misses[upper]), 0.02, 0.98))
            penalty = lower * (upper / lower) ** share
            misses[penalty] = miss(penalty)
            moved = "lower" if misses[penalty] < 0 else "upper"
            if moved == last_moved:
                misses[upper if moved == "lower" else lower] /= 2
            lower, upper = (penalty, upper) if moved == "lower" else (lower, penalty)
            last_moved = moved
        if abs(self.distance(closest) - target) <= 0.05 * target:
            return closest
        warn(
            f"No penalty meets the target distance of {target:.3g}: at {lower:.4g} the distance jumps from "
            f"{self.distance(lower):.3g} to {self.distance(upper):.3g}. γ* is the penalty before the jump."
        )
        return lower

    def _bracket(self, target: float) -> tuple[float, float]:
        """A penalty short of the target, and one that is past it or within the tolerance."""
        lower = 0.4 * self.solver.typical_penalty(self.problem)
        for _ in range(MAX_FITS):
            if self.distance(lower) < target:
                break
            lower /= LARGEST_STRIDE
        # The curve bends down on log axes, so secants close in from below, and each fit starts next to its answer.
        slope = 1.0
        for attempt in range(1, MAX_FITS):
            reached = max(self.distance(lower), 1e-12)
            least_stride = 1 + TOLERANCE / 2 * attempt  # grows, to get across a plateau
            largest_stride = AFTER_ROUGH if self._solutions[lower].is_rough else LARGEST_STRIDE
            upper = lower * float(
                np.clip((target / reached) ** (1 / slope), least_stride, largest_stride)
            )
            if reached < target and (self.distance(upper) >= target or self._meets(target, upper)):
                return lower, upper
            slope = float(
                np.clip(
                    np.log(max(self.distance(upper), 1e-12) / reached) / np.log(upper / lower),
                    0.5,
                    2,
                )
            )
            lower = upper
        raise InputError(f"No penalty brings this solver to the target distance of {target:.3g}.")
