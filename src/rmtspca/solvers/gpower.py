"""The block generalised power method of Journée et al. (2010), with the weights of Chavent's R package."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.base import Solution, soft_threshold


@dataclass(frozen=True)
class Gpower:
    """Maximises Σ μ_j² ‖T_j‖² for T = soft(ZᵀU), over orthonormal U, with μ_j = 1/j."""

    tol: float = 1e-4
    max_iter: int = 1000

    def typical_penalty(self, problem: Problem) -> float:
        return 0.8 * float(problem.outlier_eigenvalues[0] / problem.n_genes) ** 0.5

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        # The loose stopping rule makes the answer depend on the start, so it is always the PCs.
        previous, n_iter = -np.inf, 0
        for loadings, objective in islice(self.iterates(problem, penalty), self.max_iter):
            n_iter += 1
            if objective == 0 or objective - previous < self.tol * previous:
                return Solution.from_sparse(loadings, n_iter, True)
            previous = objective
        return Solution.from_sparse(loadings, n_iter, False)

    @staticmethod
    def iterates(problem: Problem, penalty: float) -> Iterator[tuple[Array, float]]:
        """Each T with its objective. U is never formed: ZᵀU follows from ZᵀZ·T."""
        singular_values = np.sqrt((problem.n_cells - 1) * problem.outlier_eigenvalues)
        thresholds = (
            penalty * np.sqrt(problem.gene_energies.max()) * singular_values / singular_values[0]
        )
        weights = 1 / np.arange(1, problem.rank + 1) ** 2
        projections = problem.outlier_vectors * singular_values
        while True:
            loadings = soft_threshold(projections, thresholds)
            yield loadings, float(weights @ np.sum(loadings**2, axis=0))
            image = problem.precise_gram_dot(loadings)
            # Z·T = Q·R for an orthonormal Q, so the polar factor of Z·T·μ² is Q times that of R·μ².
            values, vectors = np.linalg.eigh(loadings.T @ image)
            kept = values > 1e-13 * values[-1]
            roots, vectors = np.sqrt(values[kept]), vectors[:, kept]
            left, _, right = np.linalg.svd((vectors * roots).T * weights, full_matrices=False)
            projections = image @ (vectors / roots) @ left @ right
