"""scikit-learn's `SparsePCA`, step for step, with no matrix larger than genes × rank.

It minimises ½‖Z − D Lᵀ‖² + γ‖L‖₁ over loadings L and atoms D of norm at most 1. Every atom is Z·C for some
C, so only products with ZᵀZ are needed.
"""

from dataclasses import dataclass

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution

UNUSED_ATOM = 1e-6


@dataclass(frozen=True)
class Dictionary:
    """At this `tol` it stops after a few iterations, far from convergence. The paper's results are those."""

    tol: float = 1e-4
    max_iter: int = 1000
    seed: int = 0

    def typical_penalty(self, problem: Problem) -> float:
        return float(problem.n_cells * problem.outlier_eigenvalues[-1] / problem.n_genes) ** 0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        from rmtspca.solvers.lasso import (
            lasso,  # Numba is slow to import, and most solvers can do without
        )

        # A warm start would move the early stop, and with it the answer.
        rng = np.random.default_rng(self.seed)
        atoms = problem.outlier_vectors.copy()  # C
        projections = atoms * (problem.n_cells - 1) * problem.outlier_eigenvalues  # ZᵀZ·C
        loadings, previous = atoms.copy(), np.inf
        for n_iter in range(1, self.max_iter + 1):
            loadings = lasso(projections, atoms.T @ projections, penalty, loadings)
            _update_atoms(problem, loadings, atoms, projections, rng)
            fitted_energy = np.vdot(loadings.T @ loadings, atoms.T @ projections)
            residual = (
                problem.gene_energies.sum() - 2 * np.vdot(loadings, projections) + fitted_energy
            )
            cost = residual / 2 + penalty * np.abs(loadings).sum()
            if previous - cost < self.tol * cost:
                return Solution.from_sparse(loadings, n_iter, True)
            previous = cost
        return Solution.from_sparse(loadings, self.max_iter, False)


def _update_atoms(
    problem: Problem, loadings: Array, atoms: Array, projections: Array, rng: np.random.Generator
) -> None:
    """One pass of block coordinate descent over the atoms, in place."""
    overlaps, image = loadings.T @ loadings, problem.precise_gram_dot(loadings)
    for j, usage in enumerate(np.diag(overlaps)):
        if usage > UNUSED_ATOM:
            atoms[:, j] += (loadings[:, j] - atoms @ overlaps[j]) / usage
            projections[:, j] += (image[:, j] - projections @ overlaps[j]) / usage
        else:
            # Like scikit-learn, restart an unused atom from a random gene.
            atoms[:, j] = loadings[:, j] = 0
            atoms[rng.integers(problem.n_genes), j] = 1
            projections[:, [j]] = problem.precise_gram_dot(atoms[:, [j]])
        length = max(float(atoms[:, j] @ projections[:, j]), 1.0) ** 0.5
        atoms[:, j] /= length
        projections[:, j] /= length
