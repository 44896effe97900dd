"""The search for γ*: the penalty at which a solver's subspace makes the angle that theory predicts.

A fit's *distance* is its d² from the outlier eigenspace: Σ sin²θ over their principal angles. The
*target* is the d² that theory predicts for the true components, and a *miss* is the gap between the
two. A *bracket* is a penalty short of the target with one past it. A *rough* fit was stopped as
soon as the search knew enough of it. The limits below are empirical.

SciPy's root finders do not serve, since the distance can jump over its target, and a fit depends on
the one that it started from.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers.base import Explorer, Solution, Solver

# The search ends when the distance is within this share of its target, or the bracket this narrow.
TOLERANCE = 5e-3
# If the bracket closes first, a miss of up to this share is let pass without a warning.
ACCEPTABLE_MISS = 0.05
MAX_FITS = 80
# Stands for a distance of zero, which has no logarithm.
LEAST_DISTANCE = 1e-12

# The first fit is at this share of the solver's typical penalty, which is nearly always below γ*.
FIRST_SHARE = 0.4
# The largest ratio between one penalty and the next, while they are short of the target.
LARGEST_STRIDE = 2.0
# The same after a rough fit, which may understate its distance.
LARGEST_STRIDE_AFTER_ROUGH = 1.35
# The slope of log distance against log penalty is taken to lie between these.
LEAST_SLOPE = 0.5
LARGEST_SLOPE = 2
# A new penalty keeps this share of the bracket between itself and either end.
END_MARGIN = 0.02
# A rough fit at up to this multiple of a penalty has not yet gone another way, and can start it.
NEAR = 1.06

# One component's jump adds about 0.3 to the distance, which hardly shows beside a target over this.
# A rough fit to such a problem is called *coarse*.
JUMPS_AVERAGE_OUT = 20
# A coarse fit at up to this multiple of a penalty is as good a start as one from below, and its
# components have turned further.
COARSE_REACH = 1.75
# From a coarse fit within this share of the target, γ* follows in proportion.
COARSE_TOLERANCE = 0.02


class PenaltyPath:
    """The fits of one solver to one problem, by penalty.

    The problem is not convex, and the wanted answer is the one reached from the PCs. A start from a
    smaller penalty reaches it too, and a start from a larger one does not. So every fit starts from
    below, or from very near. The exception is a very high rank, whose many solutions are about
    equally good.
    """

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.problem = problem
        self.solver = solver
        self._target = problem.decomposition.target_distance
        self._solutions = {0.0: Solution.unpenalised(problem)}
        self._distances = {0.0: 0.0}

    @cached_property
    def critical_penalty(self) -> float:
        """γ*: where the distance first reaches its target, coming from small penalties."""
        lower = self._penalty_short_of_target()
        lower, upper = self._climb_to_target(lower)
        lower, upper = self._narrow(lower, upper)

        closest = min(lower, upper, key=self._miss)
        if self._meets_target(closest) and self._is_coarse(closest):
            # An approximation: so near the target, the distance goes about as the penalty.
            return closest * self._target / self.distance(closest)
        if self._miss(closest) <= ACCEPTABLE_MISS * self._target:
            return closest
        warn(
            f"No penalty meets the target distance of {self._target:.3g}: at {lower:.4g} the "
            f"distance jumps from {self.distance(lower):.3g} to {self.distance(upper):.3g}. "
            "γ* is the penalty before the jump."
        )
        return lower

    def at(self, penalty: float) -> Solution:
        """Return the finished fit at this penalty."""
        if penalty not in self._solutions or self._solutions[penalty].is_rough:
            stage(f"fitting at the penalty {penalty:.3g}")
            self._fit(self.solver.solve, penalty)
        return self._solutions[penalty]

    def distance(self, penalty: float) -> float:
        """Return the distance at this penalty. If there is no fit yet, a rough one will do."""
        if penalty not in self._solutions:
            stage(f"searching for the penalty, fit {len(self._solutions)}")
            solver = self.solver
            self._fit(solver.explore if isinstance(solver, Explorer) else solver.solve, penalty)
        return self._distances[penalty]

    def visited(self) -> list[float]:
        """Return the penalties that have been fitted, ascending. The first is 0."""
        return sorted(self._solutions)

    def _penalty_short_of_target(self) -> float:
        """Return a penalty whose distance is under the target."""
        penalty = FIRST_SHARE * self.solver.typical_penalty(self.problem)
        for _ in range(MAX_FITS):
            if self.distance(penalty) < self._target:
                break
            penalty /= LARGEST_STRIDE
        return penalty

    def _climb_to_target(self, lower: float) -> tuple[float, float]:
        """Return a penalty short of the target, and a larger one that meets it or is past it.

        On log axes the curve bends down. So secants close in from below, and each fit starts next
        to its answer.
        """
        slope = 1.0  # of log distance against log penalty: a guess, until there are two fits
        for attempt in range(1, MAX_FITS):
            reached = max(self.distance(lower), LEAST_DISTANCE)
            # The ratio of penalties that would meet the target, if the slope held.
            stride = (self._target / reached) ** (1 / slope)
            least_stride = 1 + TOLERANCE / 2 * attempt  # grows, to get across a plateau
            is_rough = self._solutions[lower].is_rough
            largest_stride = LARGEST_STRIDE_AFTER_ROUGH if is_rough else LARGEST_STRIDE
            upper = lower * float(np.clip(stride, least_stride, largest_stride))

            has_arrived = self.distance(upper) >= self._target or self._meets_target(upper)
            if reached < self._target and has_arrived:
                return lower, upper
            rise = np.log(max(self.distance(upper), LEAST_DISTANCE) / reached)
            slope = float(np.clip(rise / np.log(upper / lower), LEAST_SLOPE, LARGEST_SLOPE))
            lower = upper
        raise InputError(
            f"No penalty brings this solver to the target distance of {self._target:.3g}."
        )

    def _narrow(self, lower: float, upper: float) -> tuple[float, float]:
        """Narrow a bracket until one end meets the target, or the two ends meet each other.

        This is false position on log axes, where the curve is nearly straight. An end that stands
        still twice has its miss halved (the Illinois rule), which keeps it quick at a jump.
        """
        lower_log_miss = self._log_miss(lower)
        upper_log_miss = self._log_miss(upper)
        last_moved = None
        for _ in range(MAX_FITS):
            closest = min(lower, upper, key=self._miss)
            if self._meets_target(closest) or upper - lower <= TOLERANCE * upper:
                break
            # Where the line between the two ends meets the target, as a share of the way up.
            crossing = lower_log_miss / (lower_log_miss - upper_log_miss)
            share = np.clip(crossing, END_MARGIN, 1 - END_MARGIN)
            penalty = lower * (upper / lower) ** float(share)
            log_miss = self._log_miss(penalty)
            if log_miss < 0:
                lower = penalty
                lower_log_miss = log_miss
                if last_moved == "lower":
                    upper_log_miss /= 2
                last_moved = "lower"
            else:
                upper = penalty
                upper_log_miss = log_miss
                if last_moved == "upper":
                    lower_log_miss /= 2
                last_moved = "upper"
        return lower, upper

    def _miss(self, penalty: float) -> float:
        """Return how far the distance at this penalty is from the target."""
        return abs(self.distance(penalty) - self._target)

    def _log_miss(self, penalty: float) -> float:
        """Return log(distance / target) at this penalty."""
        return float(np.log(max(self.distance(penalty), LEAST_DISTANCE) / self._target))

    def _meets_target(self, penalty: float) -> bool:
        """Return whether the search may end at this penalty."""
        miss = self._miss(penalty)
        tolerance = COARSE_TOLERANCE if self._is_coarse(penalty) else TOLERANCE
        return miss <= tolerance * self._target

    def _is_coarse(self, penalty: float) -> bool:
        """Return whether the fit at this penalty is rough, and its problem's jumps average out."""
        return self._solutions[penalty].is_rough and self._target > JUMPS_AVERAGE_OUT

    def _fit(self, solve: Callable[[Problem, float, Solution], Solution], penalty: float) -> None:
        """Fit at this penalty, and note the solution and its distance."""
        start = self._solutions[self._start_for(penalty)]
        solution = solve(self.problem, penalty, start)
        self._solutions[penalty] = solution
        self._distances[penalty] = squared_distance(solution.basis, self.problem.outlier_vectors)

    def _start_for(self, penalty: float) -> float:
        """Return the penalty of the known fit from which a fit at `penalty` should start.

        That is the nearest from below, or a rough one just above. If that is not NEAR, the highest
        coarse fit within COARSE_REACH takes its place.
        """
        next_below = max(known for known in self._solutions if known <= penalty)
        rough = [known for known, solution in self._solutions.items() if solution.is_rough]
        allowed = [next_below] + [known for known in rough if known < NEAR * penalty]
        nearest = min(allowed, key=lambda known: abs(known - penalty))
        if penalty <= NEAR * nearest:
            return nearest
        coarse = [known for known in rough if self._is_coarse(known)]
        return max([nearest] + [known for known in coarse if known < COARSE_REACH * penalty])
