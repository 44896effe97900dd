"""Elastic-net sparse PCA (Zou et al. 2006), the problem that AManPG (Chen et al. 2020) solves.

With G = ZᵀZ it minimises −2 tr(AᵀGB) + tr(BᵀGB) + η‖B‖² + γ‖B‖₁ over orthonormal A and free B. AManPG
alternates a gradient step on each. Here A takes its exact optimum, the polar factor of GB, which lets the
proximal step on B use momentum.
"""

from dataclasses import dataclass

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import lowdin
from rmtspca.solvers.base import Solution, soft_threshold


@dataclass(frozen=True)
class Amanpg:
    """`ridge` is η. The solution's `state` is B; its loadings are B with unit columns."""

    ridge: float = 1e4
    tol: float = 1e-5
    max_iter: int = 10_000

    def typical_penalty(self, problem: Problem) -> float:
        weakest = problem.n_cells * float(problem.outlier_eigenvalues[-1])
        return (0.5 + self.ridge / (self.ridge + weakest)) * weakest / problem.n_genes**0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        energies = (problem.n_cells - 1) * problem.outlier_eigenvalues
        step = 1 / (float(energies[0]) + self.ridge)
        unpenalised = problem.outlier_vectors * energies / (energies + self.ridge)
        current = (unpenalised if start is None or start.state is None else start.state).astype(
            np.float32
        )
        least_change = self.tol * float(np.linalg.norm(unpenalised)) / problem.rank**0.5
        ahead, momentum, converged, n_iter = current, 1.0, False, 0
        while n_iter < self.max_iter and not converged:
            n_iter += 1
            directions = lowdin(problem.gram_dot(ahead).astype(np.float64)).astype(np.float32)
            half_gradient = problem.gram_dot(ahead - directions) + self.ridge * ahead
            updated = soft_threshold(ahead - step * half_gradient, float(penalty * step / 2))
            change = updated - current
            converged = bool(np.linalg.norm(change) < least_change)
            if np.vdot(ahead - updated, change) > 0:
                momentum = 1.0
            next_momentum = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
            ahead = updated + (momentum - 1) / next_momentum * change
            current, momentum = updated, next_momentum
        return Solution.from_sparse(current, n_iter, converged, state=current)

    def objective(self, problem: Problem, penalty: float, weights: Array) -> float:
        """The objective at B = `weights` and the best A."""
        weights = weights.astype(np.float64)
        image = problem.precise_gram_dot(weights)
        fit = np.vdot(weights, image) - 2 * np.linalg.svd(image, compute_uv=False).sum()
        return float(fit + self.ridge * np.sum(weights**2) + penalty * np.abs(weights).sum())
