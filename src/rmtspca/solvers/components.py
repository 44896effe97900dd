"""From a solver's solution to the components that users see, with a warning for anything amiss."""

from dataclasses import dataclass

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.decomposition.biwhitening import biwhitened_scores
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.subspaces import leading_signs
from rmtspca.solvers.base import Solution

POOR_FIT = 0.05  # twice the largest KS distance of the paper's biwhitened datasets


@dataclass(frozen=True)
class Components:
    """Loadings as all genes × components, by falling variance, each with its largest entry positive."""

    basis: Array
    sparse_loadings: Array
    variances: Array
    projection: Array  # gives the scores; the basis itself, except after the Bayes solver

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> "Components":
        if not solution.converged:
            warn(
                f"The solver stopped at its cap of {solution.n_iter} iterations before it converged."
            )
        kept = np.flatnonzero(solution.basis.any(axis=0))
        if kept.size < problem.rank:
            warn(f"The penalty emptied {problem.rank - kept.size} of {problem.rank} components.")
        variances = problem.variances(solution.basis)
        projection = solution.projection
        if (
            projection is None
        ):  # the Bayes solver has ordered its components, by variance without overfit
            kept, projection = kept[np.argsort(-variances[kept], kind="stable")], solution.basis
        signs = leading_signs(solution.basis[:, kept])
        return cls(
            problem.on_all_genes(solution.basis[:, kept] * signs),
            problem.on_all_genes(solution.sparse_loadings[:, kept] * signs),
            variances[kept],
            problem.on_all_genes(projection[:, kept] * signs),
        )

    def scores(self, problem: Problem, X: Matrix) -> Array:
        scales = problem.decomposition
        means = problem.on_all_genes(problem.means)
        return biwhitened_scores(X, scales.gene_scale, scales.noise_level, means, self.projection)


def fits_poorly(ks_distance: float, n_eigenvalues: int) -> bool:
    # A very short spectrum is a coarse staircase, whose steps alone make a larger distance.
    return ks_distance > max(POOR_FIT, 6 / n_eigenvalues)


def warn_about_spectrum(decomposition: Decomposition) -> None:
    if fits_poorly(decomposition.ks_distance, decomposition.eigenvalues.size):
        warn(
            f"The spectrum fits the Marchenko–Pastur law poorly (KS distance {decomposition.ks_distance:.3f}), "
            "so the rank and the penalty may be off. Rare genes, batches or smoothed values can cause this."
        )
    if decomposition.rank == 0:
        warn(
            "No eigenvalue is an outlier: the data cannot be told from noise, and there are no components."
        )
