"""The block generalised power method (Journée et al. 2010), weighted as in Chavent's R package.

It maximises Σ μⱼ² ‖Tⱼ‖² over orthonormal cell vectors U, where the loadings are T = soft(ZᵀU) and
μⱼ = 1/j weighs component j. U is cells × rank, and soft moves each entry towards zero by its
component's threshold. Each step sets U to the polar factor of Z·T·μ²: the nearest orthonormal
matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution, soft_threshold

# A direction of Z·T is empty if its squared length is under this share of the longest's.
EMPTY_BELOW = 1e-13


@dataclass(frozen=True)
class Gpower:
    """The solver. It stops when a step raises the objective by less than the share `tol`."""

    tol: float = 1e-4
    max_iter: int = 1000

    def typical_penalty(self, problem: Problem) -> float:
        """Return about the size of a typical entry of ZᵀU₁, over the length of a gene.

        The 0.8 is a rough guess, which only sets where the search starts.
        """
        return 0.8 * float(problem.outlier_eigenvalues[0] / problem.n_genes) ** 0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit from the PCs. With so loose a stopping rule, `start` would change the answer."""
        iterates = islice(self.iterates(problem, penalty), self.max_iter)
        last_objective = -np.inf
        for n_iter, (loadings, objective) in enumerate(iterates, start=1):
            # An objective of 0 means that the penalty has emptied every component.
            if objective == 0 or objective - last_objective < self.tol * last_objective:
                return Solution.from_sparse(loadings, n_iter, converged=True)
            last_objective = objective
        return Solution.from_sparse(loadings, self.max_iter, converged=False)

    @staticmethod
    def iterates(problem: Problem, penalty: float) -> Iterator[tuple[Array, float]]:
        """Yield the loadings T of each step, with their objective, without end."""
        singular_values = np.sqrt((problem.n_cells - 1) * problem.outlier_eigenvalues)
        longest_gene = np.sqrt(problem.gene_energies.max())
        # No entry of ZᵀU exceeds the longest gene, so a penalty of 1 empties the first component.
        # The others' thresholds fall with their singular values.
        thresholds = penalty * longest_gene * singular_values / singular_values[0]
        squared_weights = 1 / np.arange(1, problem.rank + 1) ** 2
        projections = problem.outlier_vectors * singular_values  # ZᵀU
        while True:
            loadings = soft_threshold(projections, thresholds)
            yield loadings, float(squared_weights @ np.sum(loadings**2, axis=0))
            projections = _next_projections(problem, loadings, squared_weights)


def _next_projections(problem: Problem, loadings: Array, squared_weights: Array) -> Array:
    """Return ZᵀU, where U is the polar factor of Z·T·μ², from ZᵀZ·T alone.

    If TᵀZᵀZT = V·s²·Vᵀ, then Z·T = Q·s·Vᵀ for the orthonormal Q = Z·T·V/s. So U is Q times the
    polar factor of the small matrix s·Vᵀ·μ².
    """
    image = problem.precise_gram_dot(loadings)
    squared_lengths, axes = np.linalg.eigh(loadings.T @ image)
    is_kept = squared_lengths > EMPTY_BELOW * squared_lengths[-1]
    lengths = np.sqrt(squared_lengths[is_kept])
    axes = axes[:, is_kept]
    small_matrix = (axes * lengths).T * squared_weights  # s·Vᵀ·μ², with the axes as V
    left, _, right = np.linalg.svd(small_matrix, full_matrices=False)  # polar factor: left·right
    return image @ (axes / lengths) @ left @ right
