"""The paper's solver: accelerated proximal ascent on the variance (Algorithm S1).

With the step size ρ and the penalty γ, each step takes the loadings Y that the momentum gives to

    orthogonalise(soft(Y + 2ρ·S·Y, γρ)),

where S = ZᵀZ/(cells − 1), and soft(x, t) moves each entry towards zero by t, but not past it.

At a high rank, nearly all steps turn the components inside their own span, which needs no new
product with S. So a *lagged* fit applies S only now and then, and turns that image along with the
loadings in between. That is an approximation on the way, but the fixed points are the same.

The d² between two spans is Σ sin²θ over their principal angles. A fit's *distance* is its d² from
the PCs, and the *target* is the distance that the search aims at. The limits below are empirical.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.polar import WarmLowdin
from rmtspca.linalg.subspaces import gram_schmidt, lowdin, unit_columns
from rmtspca.solvers.base import Solution
from rmtspca.solvers.search import JUMPS_AVERAGE_OUT

# A fit has converged once a step changes the loadings by less than this.
TOLERANCE = 1e-4
# Up to this rank, or this many genes, a fit is quick as the paper has it, and is not lagged.
LOW_RANK = 10
FEW_GENES = 600
# The steps from one product with S to the next, in a lagged fit.
LAG = 8
# A lagged fit looks at its span every so many steps, and compares it with this many looks ago.
STEPS_PER_LOOK = 6 * LAG
LOOKS_BACK = 4

# The next four are shares of the target distance.
# A span is at rest if the d² between those two looks is under this.
AT_REST = 2e-3
# Near the target, the distance from the PCs creeps up by a few percent, in fits and starts. So the
# search asks for more there.
AT_REST_NEAR_TARGET = 3e-4
# A distance is near the target if it misses it by no more than this.
NEAR_TARGET = 0.06
# Above a target of JUMPS_AVERAGE_OUT, it will do that the distance changes by less than this.
STEADY_DISTANCE = 3e-3
# Far from the target, it will do that the distance changes by less than this share of its miss.
SHARE_OF_MISS = 0.2

# Says whether a fit may end, from its loadings now and LOOKS_BACK looks ago.
SettledTest = Callable[[Array, Array], bool]


class _Step(NamedTuple):
    """The outcome of one step."""

    thresholded: Array
    loadings: Array  # the same, orthogonalised
    has_converged: bool


@dataclass(frozen=True)
class Fista:
    """The solver.

    Attributes
    ----------
    orthogonalise
        `lowdin` or `gram_schmidt`.
    step
        ρ times the largest eigenvalue of S. The paper has 0.5, and its author's code 0.25.
    tol
        A fit ends when a step changes the loadings by less than this. By default it is TOLERANCE,
        and a lagged fit also ends when its span has come to rest. Weak components may go on turning
        inside the span for thousands of steps.
    max_iter
        The most steps.
    """

    orthogonalise: Callable[[Array], Array] = lowdin
    step: float = 0.5
    tol: float | None = None
    max_iter: int = 10_000

    def typical_penalty(self, problem: Problem) -> float:
        """Return about the size of an entry of the gradient 2·S·Y, in the weakest component.

        The 1.5 is a rough guess, which only sets where the search starts.
        """
        return 1.5 * float(problem.outlier_eigenvalues[-1]) / problem.n_genes**0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit at one penalty, from `start` or from the PCs."""
        is_settled = partial(_is_at_rest, problem, AT_REST)
        return self._fit(problem, penalty, start, is_settled, is_rough=False)

    def explore(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit for the search, which needs an exact distance from the PCs only near its target."""
        is_settled = partial(_is_distance_known, problem)
        return self._fit(problem, penalty, start, is_settled, is_rough=_is_lagged(problem))

    def _fit(
        self,
        problem: Problem,
        penalty: float,
        start: Solution | None,
        is_settled: SettledTest,
        is_rough: bool,
    ) -> Solution:
        """Take steps until the loadings converge, their span `is_settled`, or the cap is reached.

        `is_rough` is only noted in the solution.
        """
        steps = self._steps(problem, penalty, start or Solution.unpenalised(problem))
        watches_span = _is_lagged(problem) and self.tol is None
        looks: deque[Array] = deque(maxlen=LOOKS_BACK + 1)
        for n_iter, latest in enumerate(islice(steps, self.max_iter), start=1):
            is_done = latest.has_converged
            if watches_span and n_iter % STEPS_PER_LOOK == 0:
                looks.append(latest.loadings)
                is_done |= len(looks) > LOOKS_BACK and is_settled(looks[-1], looks[0])
            if is_done:
                break

        thresholded = latest.thresholded.astype(np.float64)
        # Gram–Schmidt acts only if two components have merged, and then empties the later one.
        basis = gram_schmidt(self.orthogonalise(thresholded))
        return Solution(
            basis=basis,
            sparse_loadings=unit_columns(thresholded),
            n_iter=n_iter,
            converged=is_done,
            is_rough=is_rough,
        )

    def _steps(self, problem: Problem, penalty: float, start: Solution) -> Iterator[_Step]:
        """Yield the steps of the algorithm, in single precision and without end."""
        from rmtspca.linalg.kernels import add_and_threshold, extrapolate

        step_size = self.step / float(problem.outlier_eigenvalues[0])
        threshold = np.float32(penalty * step_size)
        gain = np.float32(2 * step_size / (problem.n_cells - 1))  # turns ZᵀZ into 2ρ·S
        is_lagged = _is_lagged(problem)
        orthogonalise = self.orthogonalise
        if is_lagged and orthogonalise is lowdin:
            orthogonalise = WarmLowdin(problem.rank)

        loadings = np.ascontiguousarray(start.basis, np.float32)
        ahead = loadings.copy()  # Y
        momentum = 1.0
        for number in count():
            # 1. The gradient step, 2ρ·S·Y.
            is_fresh = not is_lagged or number % LAG == 0
            if not is_lagged:
                ascent: Array = np.ascontiguousarray(gain * problem.gram_dot(ahead))
            else:
                if is_fresh:
                    # S is applied where the loadings will be halfway to the next product. An image
                    # of where they are now would act as a brake.
                    anchor = lowdin(loadings + (LAG + 1) / 2 * (ahead - loadings))
                    image = np.ascontiguousarray(gain * problem.gram_dot(anchor))
                # Y ≈ anchor·anchorᵀ·Y while the span hardly moves, so S·Y ≈ (S·anchor)·anchorᵀ·Y.
                ascent = image @ (anchor.T @ ahead)

            # 2. Add Y, threshold, and orthogonalise.
            thresholded = ascent  # no copy: the kernel overwrites it, through the flat view
            add_and_threshold(thresholded.ravel(), ahead.ravel(), threshold)
            updated = orthogonalise(thresholded)

            # 3. Move Y ahead, in place. Momentum that the step has turned back against points
            # *uphill*. It would only make Y swing to and fro, and is dropped.
            weight = np.float32((momentum - 1) / _next_momentum(momentum))
            squared_change, uphill = extrapolate(
                updated.ravel(), loadings.ravel(), ahead.ravel(), weight
            )
            if uphill > 0:
                ahead[:] = updated
                momentum = 1.0
            momentum = _next_momentum(momentum)
            loadings = updated

            # A small step counts only if it was taken with a fresh product.
            has_converged = is_fresh and squared_change < (self.tol or TOLERANCE) ** 2
            yield _Step(thresholded=thresholded, loadings=loadings, has_converged=has_converged)


def _is_lagged(problem: Problem) -> bool:
    """Return whether fits to this problem apply S only at every LAG-th step."""
    return problem.rank > LOW_RANK and problem.n_genes > FEW_GENES


def _next_momentum(momentum: float) -> float:
    """Return the momentum that follows t in the paper's schedule: (1/20 + √(1 + 4t²))/2."""
    return (1 / 20 + (1 + 4 * momentum**2) ** 0.5) / 2


def _is_distance_known(problem: Problem, now: Array, before: Array) -> bool:
    """Return whether the distance from the PCs has settled well enough for the search."""
    target = problem.decomposition.target_distance
    distance = _distance_from_pcs(problem, now)
    miss = abs(distance - target)
    if miss > NEAR_TARGET * target:
        return abs(distance - _distance_from_pcs(problem, before)) < SHARE_OF_MISS * miss
    return _is_at_rest(problem, AT_REST_NEAR_TARGET, now, before)


def _is_at_rest(problem: Problem, share: float, now: Array, before: Array) -> bool:
    """Return whether the span has moved by a d² of less than this `share` of the target.

    `now` and `before` are orthonormal loadings. A very large target has many solutions that are
    about equally good. There `share` is ignored, and only the distance from the PCs must be steady.
    """
    target = problem.decomposition.target_distance
    if target > JUMPS_AVERAGE_OUT:
        change = _distance_from_pcs(problem, now) - _distance_from_pcs(problem, before)
        return abs(change) < STEADY_DISTANCE * target
    # The squares of the part of `now` outside the old span, which single precision resolves.
    outside = now - before @ (before.T @ now)
    return float(np.sum(outside**2)) < share * target


def _distance_from_pcs(problem: Problem, loadings: Array) -> float:
    """Return the d² of orthonormal loadings L from the outliers' eigenvectors W: rank − ‖WᵀL‖²."""
    cosines = problem.outlier_vectors.astype(np.float32).T @ loadings
    return problem.rank - float(np.sum(cosines**2))
