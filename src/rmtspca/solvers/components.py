"""From a solver's solution to the components that users see, with a warning for anything amiss."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.decomposition.biwhitening import biwhitened_scores
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.subspaces import leading_signs
from rmtspca.solvers.base import Solution

# Twice the largest Kolmogorov–Smirnov (KS) distance of the paper's biwhitened datasets from the
# law.
POOR_FIT = 0.05
# A short spectrum is a coarse staircase. It may be this many of its steps from the law, which is
# an empirical value.
ALLOWED_STEPS = 6


@dataclass(frozen=True)
class Components:
    """Loadings as all genes × components, by falling variance. Each one's largest entry is > 0."""

    basis: Array  # orthonormal
    sparse_loadings: Array  # unit columns with exact zeros
    variances: Array  # of the cells, along each column of the basis
    projection: Array  # gives the scores; it is the basis, except after message passing

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> Self:
        """Drop the emptied components, order and sign the others, and give them all genes."""
        if not solution.converged:
            warn(
                f"The solver stopped at its cap of {solution.n_iter} iterations "
                "before it converged."
            )
        kept = np.flatnonzero(solution.basis.any(axis=0))
        if kept.size < problem.rank:
            warn(f"The penalty emptied {problem.rank - kept.size} of {problem.rank} components.")

        variances = problem.variances(solution.basis)
        if solution.projection is None:
            projection = solution.basis
            kept = kept[np.argsort(-variances[kept], kind="stable")]
        else:  # message passing has ordered them already, by variances that are free of overfit
            projection = solution.projection
        signs = leading_signs(solution.basis[:, kept])
        return cls(
            basis=problem.on_all_genes(solution.basis[:, kept] * signs),
            sparse_loadings=problem.on_all_genes(solution.sparse_loadings[:, kept] * signs),
            variances=variances[kept],
            projection=problem.on_all_genes(projection[:, kept] * signs),
        )

    def scores(self, problem: Problem, X: Matrix) -> Array:
        """Return the scores of the cells in X, once they are biwhitened as `problem` was."""
        scales = problem.decomposition
        means = problem.on_all_genes(problem.means)
        return biwhitened_scores(X, scales.gene_scale, scales.noise_level, means, self.projection)


def fits_poorly(ks_distance: float, n_eigenvalues: int) -> bool:
    """Return whether a spectrum is too far from the Marchenko–Pastur law to trust the theory."""
    return ks_distance > max(POOR_FIT, ALLOWED_STEPS / n_eigenvalues)


def warn_about_spectrum(decomposition: Decomposition) -> None:
    """Warn if the spectrum fits the law poorly, or has no outlier."""
    distance = decomposition.ks_distance
    if fits_poorly(distance, decomposition.eigenvalues.size):
        warn(
            f"The spectrum fits the Marchenko–Pastur law poorly (KS distance {distance:.3f}), "
            "so the rank and the penalty may be off. "
            "Rare genes, batches or smoothed values can cause this."
        )
    if decomposition.rank == 0:
        warn(
            "No eigenvalue is an outlier: the data cannot be told from noise, "
            "and there are no components."
        )
