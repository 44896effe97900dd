"""scikit-learn's `SparsePCA`, step for step, with no matrix larger than genes × rank.

With the penalty γ, it minimises ½‖Z − D·Lᵀ‖² + γ‖L‖₁ over loadings L (genes × rank), and over D
(cells × rank), whose columns are the *atoms* and have a length of at most 1. scikit-learn needs Z
dense and in memory. Here D is Z·C for some coefficients C, so products with ZᵀZ will do.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution

# An atom whose loadings have a smaller sum of squares is started afresh, as in scikit-learn.
UNUSED_ATOM = 1e-6


class _Atoms(NamedTuple):
    """The atoms D = Z·C, as two matrices of genes × rank."""

    coefficients: Array  # C
    projections: Array  # ZᵀD

    @property
    def overlaps(self) -> Array:
        """The matrix DᵀD."""
        return self.coefficients.T @ self.projections


@dataclass(frozen=True)
class Dictionary:
    """The solver. It stops when a step lowers the cost by less than the share `tol`.

    At the default that is after a few steps, far from convergence. The paper's results are those.
    `seed` draws the gene from which an unused atom starts again.
    """

    tol: float = 1e-4
    max_iter: int = 1000
    seed: int = 0

    def typical_penalty(self, problem: Problem) -> float:
        """Return the size of a typical entry of ZᵀD, for the weakest atom at unit length."""
        return float(problem.n_cells * problem.outlier_eigenvalues[-1] / problem.n_genes) ** 0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit from the PCs. A `start` would move the early stop, and with it the answer."""
        from rmtspca.solvers.lasso import lasso

        rng = np.random.default_rng(self.seed)
        vectors = problem.outlier_vectors
        loadings = vectors.copy()
        # D = Z·V for the outliers' eigenvectors V, so ZᵀD is V times the eigenvalues of ZᵀZ.
        atoms = _Atoms(
            coefficients=vectors.copy(),
            projections=vectors * (problem.n_cells - 1) * problem.outlier_eigenvalues,
        )
        last_cost = np.inf
        for n_iter in range(1, self.max_iter + 1):
            loadings = lasso(atoms.projections, atoms.overlaps, penalty, start=loadings)
            _update_atoms(problem, loadings, atoms, rng)
            cost = _squared_error(problem, loadings, atoms) / 2 + penalty * np.abs(loadings).sum()
            if last_cost - cost < self.tol * cost:
                return Solution.from_sparse(loadings, n_iter, converged=True)
            last_cost = cost
        return Solution.from_sparse(loadings, self.max_iter, converged=False)


def _squared_error(problem: Problem, loadings: Array, atoms: _Atoms) -> float:
    """Return ‖Z − D·Lᵀ‖² = ‖Z‖² − 2 tr(LᵀZᵀD) + tr(LᵀL·DᵀD)."""
    cross_term = np.vdot(loadings, atoms.projections)
    fitted_energy = np.vdot(loadings.T @ loadings, atoms.overlaps)
    return float(problem.gene_energies.sum() - 2 * cross_term + fitted_energy)


def _update_atoms(
    problem: Problem, loadings: Array, atoms: _Atoms, rng: np.random.Generator
) -> None:
    """Take one pass of block coordinate descent over the atoms, in place (Mairal et al. 2009).

    Atom j moves by (Z·Lⱼ − D·LᵀLⱼ) / |Lⱼ|², and is then shortened to length 1 if it is longer.
    """
    coefficients, projections = atoms
    loading_overlaps = loadings.T @ loadings
    image = problem.precise_gram_dot(loadings)
    for j, usage in enumerate(np.diag(loading_overlaps)):  # the usage is |Lⱼ|²
        if usage > UNUSED_ATOM:
            coefficients[:, j] += (loadings[:, j] - coefficients @ loading_overlaps[j]) / usage
            projections[:, j] += (image[:, j] - projections @ loading_overlaps[j]) / usage
        else:  # start it again from a random gene
            loadings[:, j] = 0
            coefficients[:, j] = 0
            coefficients[rng.integers(problem.n_genes), j] = 1
            # The index is a list, since the product takes a matrix of columns.
            projections[:, [j]] = problem.precise_gram_dot(coefficients[:, [j]])
        squared_length = float(coefficients[:, j] @ projections[:, j])
        if squared_length > 1:
            coefficients[:, j] /= squared_length**0.5
            projections[:, j] /= squared_length**0.5
