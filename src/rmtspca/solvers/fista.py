"""The paper's solver: accelerated proximal ascent on the variance, orthogonalised at each step (Algorithm S1).

At a high rank, nearly all of its steps turn the components inside their own span, which needs no new product with S.
So S is applied to the loadings only now and then, and the image is turned along with them in between. The fixed
points are the same.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.polar import WarmLowdin
from rmtspca.linalg.subspaces import gram_schmidt, lowdin, unit_columns
from rmtspca.solvers.base import Solution, soft_threshold
from rmtspca.solvers.search import JUMPS_AVERAGE_OUT

TOLERANCE = 1e-4
LOW_RANK, FEW_GENES = 10, 600  # up to either, a fit is quick as the paper has it, and is left so
LAG = 8  # steps between two products with S
WINDOW, LOOKS = (
    24 * LAG,
    4,
)  # the span is compared with what it was this many steps ago, this often in a window
SETTLED_SPAN = 2e-3  # d² between the two, as a share of the target distance
# Near its target the distance creeps up by a few percent, in fits and starts, so only a span at rest can be trusted.
FAR, SHARE_OF_MISS, SETTLED_NEAR_TARGET = 0.06, 0.2, 3e-4
STEADY_DISTANCE = 3e-3  # which will do where the jumps average out

Settled = Callable[[Array, Array], bool]  # from the loadings now, and a window of steps ago


@dataclass(frozen=True)
class Fista:
    """`step` is in units of 1/λmax: the paper has 0.5 and its author's code 0.25.

    A fit ends when a step changes the loadings by less than `tol`. If that is not given, a fit of high rank also ends
    when their span has come to rest, since weak components may go on turning inside it for thousands of steps.
    """

    orthogonalise: Callable[[Array], Array] = lowdin
    step: float = 0.5
    tol: float | None = None
    max_iter: int = 10_000

    def typical_penalty(self, problem: Problem) -> float:
        return 1.5 * float(problem.outlier_eigenvalues[-1]) / problem.n_genes**0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        return self._iterate(problem, penalty, start, partial(_is_at_rest, problem, SETTLED_SPAN))

    def explore(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """For the search, which needs only the distance from the PCs, and needs it exactly only near its target."""
        target = problem.decomposition.target_distance

        def is_settled(now: Array, before: Array) -> bool:
            if (miss := abs((latest := _distance(problem, now)) - target)) > FAR * target:
                return abs(latest - _distance(problem, before)) < SHARE_OF_MISS * miss
            return _is_at_rest(problem, SETTLED_NEAR_TARGET, now, before)

        return self._iterate(problem, penalty, start, is_settled, is_rough=True)

    def _iterate(
        self,
        problem: Problem,
        penalty: float,
        start: Solution | None,
        is_settled: Settled,
        is_rough: bool = False,
    ) -> Solution:
        step = self.step / float(problem.outlier_eigenvalues[0])
        gain, threshold = np.float32(2 * step / (problem.n_cells - 1)), np.float32(penalty * step)
        lag = LAG if problem.rank > LOW_RANK and problem.n_genes > FEW_GENES else 1
        add_and_threshold, extrapolate = _loops(compiled=lag > 1)
        orthogonalise = (
            WarmLowdin(problem.rank)
            if lag > 1 and self.orthogonalise is lowdin
            else self.orthogonalise
        )
        current = np.ascontiguousarray(
            problem.outlier_vectors if start is None else start.basis, np.float32
        )
        ahead, momentum, converged, settled, n_iter = current.copy(), 1.0, False, False, 0
        looks: deque[Array] = deque(maxlen=LOOKS + 1)
        while n_iter < self.max_iter and not (converged or settled):
            if is_fresh := n_iter % lag == 0:
                # Taken where the loadings will be halfway to the next product, or the old image would act as a brake.
                anchor = ahead if lag == 1 else lowdin(current + (lag + 1) / 2 * (ahead - current))
                image = np.ascontiguousarray(gain * problem.gram_dot(anchor))
            n_iter += 1
            thresholded = image if lag == 1 else image @ (anchor.T @ ahead)
            add_and_threshold(thresholded.ravel(), ahead.ravel(), threshold)
            updated, next_momentum = orthogonalise(thresholded), _after(momentum)
            weight = np.float32((momentum - 1) / next_momentum)
            squared_change, uphill = extrapolate(
                updated.ravel(), current.ravel(), ahead.ravel(), weight
            )
            converged = is_fresh and squared_change < (self.tol or TOLERANCE) ** 2
            if uphill > 0:  # such momentum only makes the iterates ring, so it starts afresh
                ahead[:], next_momentum = updated, _after(1.0)
            current, momentum = updated, next_momentum
            if lag > 1 and self.tol is None and n_iter % (WINDOW // LOOKS) == 0:
                looks.append(current)
                settled = len(looks) > LOOKS and is_settled(current, looks[0])
        thresholded = thresholded.astype(np.float64)
        # The second pass only acts if two components have merged, and then empties the later one.
        basis = gram_schmidt(self.orthogonalise(thresholded))
        return Solution(
            basis,
            unit_columns(thresholded),
            n_iter,
            converged or settled,
            is_rough=is_rough and lag > 1,
        )


def _after(momentum: float) -> float:
    return (1 / 20 + (1 + 4 * momentum**2) ** 0.5) / 2


def _loops(compiled: bool) -> tuple[Callable[..., None], Callable[..., tuple[float, float]]]:
    """The two functions below, which Numba runs in one pass each. Only a long fit repays importing it."""
    if not compiled:
        return _add_and_threshold, _extrapolate
    from rmtspca.linalg.kernels import add_and_threshold, extrapolate

    return add_and_threshold, extrapolate


def _add_and_threshold(values: Array, addend: Array, threshold: float) -> None:
    values[:] = soft_threshold(values + addend, threshold)


def _extrapolate(
    updated: Array, current: Array, ahead: Array, weight: float
) -> tuple[float, float]:
    change = updated - current
    uphill = float((ahead - updated) @ change)
    ahead[:] = updated + weight * change
    return float(change @ change), uphill


def _is_at_rest(problem: Problem, share: float, now: Array, before: Array) -> bool:
    if (target := problem.decomposition.target_distance) > JUMPS_AVERAGE_OUT:
        return abs(_distance(problem, now) - _distance(problem, before)) < STEADY_DISTANCE * target
    # d² between the spans, in a form that single precision resolves.
    return float(np.sum((now - before @ (before.T @ now)) ** 2)) < share * target


def _distance(problem: Problem, loadings: Array) -> float:
    return problem.rank - float(
        np.sum((problem.outlier_vectors.astype(np.float32).T @ loadings) ** 2)
    )
