"""Elastic-net sparse PCA (Zou et al. 2006), the problem that AManPG (Chen et al. 2020) solves.

With G = ZᵀZ, it minimises

    −2 tr(AᵀGB) + tr(BᵀGB) + η‖B‖² + γ‖B‖₁

over orthonormal *directions* A and free *weights* B, both genes × rank. η is the ridge, and γ the
penalty. AManPG alternates a gradient step on each. Here A takes its exact optimum, the polar factor
of GB, which is the nearest orthonormal matrix. That lets the proximal step on B use momentum, as in
FISTA (Beck and Teboulle 2009). A component's *energy* is its eigenvalue of G.
"""

from dataclasses import dataclass

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import lowdin
from rmtspca.solvers.base import Solution, soft_threshold


@dataclass(frozen=True)
class Amanpg:
    """The solver, with `ridge` as η. Its loadings are B with unit columns, and its `state` is B."""

    ridge: float = 1e4
    tol: float = 1e-5
    max_iter: int = 10_000

    def typical_penalty(self, problem: Problem) -> float:
        """Return about the size of an entry of the gradient, in the weakest component.

        The 0.5 is a rough guess, which only sets where the search starts.
        """
        weakest_energy = problem.n_cells * float(problem.outlier_eigenvalues[-1])
        ridge_share = self.ridge / (self.ridge + weakest_energy)
        return (0.5 + ridge_share) * weakest_energy / problem.n_genes**0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Take proximal steps on B until one changes it by less than `tol` of a column's length."""
        energies = (problem.n_cells - 1) * problem.outlier_eigenvalues  # the eigenvalues of G
        # The steps use half the gradient, G(B − A) + ηB, so the penalty is halved too. The step is
        # the inverse of that half's largest slope in B.
        step = 1 / (float(energies[0]) + self.ridge)
        threshold = float(penalty * step / 2)
        # Where γ is 0, A holds the outliers' eigenvectors, and B solves (G + η)B = GA.
        unpenalised = problem.outlier_vectors * energies / (energies + self.ridge)
        least_change = self.tol * float(np.linalg.norm(unpenalised)) / problem.rank**0.5

        weights = unpenalised if start is None or start.state is None else start.state
        weights = weights.astype(np.float32)
        ahead = weights  # where the momentum has carried them
        momentum = 1.0
        for n_iter in range(1, self.max_iter + 1):
            directions = lowdin(problem.gram_dot(ahead).astype(np.float64)).astype(np.float32)
            half_gradient = problem.gram_dot(ahead - directions) + self.ridge * ahead
            updated = soft_threshold(ahead - step * half_gradient, threshold)
            change = updated - weights
            weights = updated
            if np.linalg.norm(change) < least_change:
                return Solution.from_sparse(weights, n_iter, converged=True, state=weights)

            # Momentum is dropped if the step has turned back against it. It then grows again by
            # FISTA's schedule, t ← (1 + √(1 + 4t²))/2.
            points_uphill = np.vdot(ahead - updated, change) > 0
            if points_uphill:
                momentum = 1.0
            next_momentum = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
            ahead = updated + (momentum - 1) / next_momentum * change
            momentum = next_momentum
        return Solution.from_sparse(weights, self.max_iter, converged=False, state=weights)

    def objective(self, problem: Problem, penalty: float, weights: Array) -> float:
        """Return the objective at B = `weights` and the best A.

        There tr(AᵀGB) is the sum of the singular values of GB.
        """
        weights = weights.astype(np.float64)
        image = problem.precise_gram_dot(weights)
        misfit = np.vdot(weights, image) - 2 * np.linalg.svd(image, compute_uv=False).sum()
        return float(misfit + self.ridge * np.sum(weights**2) + penalty * np.abs(weights).sum())
