"""The paper's solver: accelerated proximal ascent on the variance, orthogonalised at each step (Algorithm S1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import gram_schmidt, lowdin, unit_columns
from rmtspca.model.problem import Problem
from rmtspca.solvers.base import Solution, soft_threshold


@dataclass(frozen=True)
class Fista:
    """`step` is in units of 1/λmax: the paper has 0.5 and its author's code 0.25."""

    orthogonalise: Callable[[Array], Array] = lowdin
    step: float = 0.5
    tol: float = 1e-4
    max_iter: int = 10_000

    def typical_penalty(self, problem: Problem) -> float:
        return 1.5 * float(problem.outlier_eigenvalues[-1]) / problem.n_genes**0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        step = self.step / float(problem.outlier_eigenvalues[0])
        gain, threshold = 2 * step / (problem.n_cells - 1), float(penalty * step)
        current = (problem.outlier_vectors if start is None else start.basis).astype(np.float32)
        ahead, momentum, converged, n_iter = current, 1.0, False, 0
        while n_iter < self.max_iter and not converged:
            n_iter += 1
            thresholded = soft_threshold(ahead + gain * problem.gram_dot(ahead), threshold)
            updated = self.orthogonalise(thresholded)
            change = updated - current
            converged = bool(np.linalg.norm(change) < self.tol)
            # Momentum that points uphill only makes the iterates ring, so it starts afresh.
            if np.vdot(ahead - updated, change) > 0:
                momentum = 1.0
            next_momentum = (1 / 20 + (1 + 4 * momentum**2) ** 0.5) / 2
            ahead = updated + (momentum - 1) / next_momentum * change
            current, momentum = updated, next_momentum
        thresholded = thresholded.astype(np.float64)
        # The second pass only acts if two components have merged, and then empties the later one.
        basis = gram_schmidt(self.orthogonalise(thresholded))
        return Solution(basis, unit_columns(thresholded), n_iter, converged)
