"""Other people's implementations, behind our interfaces. The tests use them as oracles too."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.decomposition import SparsePCA
from sklearn.ensemble import BaggingClassifier
from sklearn.neighbors import KNeighborsClassifier

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, dense
from rmtspca.solvers.base import Solution
from rmtspca.solvers.dictionary import Dictionary


def centred(problem: Problem) -> Array:
    """Return the biwhitened matrix less its column means, dense, as the peers take it."""
    return dense(problem.uncentred) - problem.means


@dataclass(frozen=True)
class SklearnDictionary(Dictionary):
    """Our dictionary solver, with scikit-learn's SparsePCA in place of its own steps."""

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit at one penalty. scikit-learn takes no start."""
        # Coordinate descent gives the same answer as the default, LARS, and is the faster peer.
        model = SparsePCA(
            problem.rank, alpha=penalty, tol=self.tol, method="cd", random_state=self.seed
        )
        model.fit(centred(problem))
        return Solution.from_sparse(model.components_.T, model.n_iter_, converged=True)


def sparsepca_fit(problem: Problem, penalty: float, ridge: float) -> tuple[Array, float]:
    """Return the `sparsepca` package's loadings and objective, from the same start as ours."""
    from sparsepca import spca

    start = problem.outlier_vectors
    penalties = np.full((problem.rank, 1), penalty)
    fit = spca(
        centred(problem),
        penalties,
        ridge,
        x0=start.copy(),
        y0=start.copy(),
        k=problem.rank,
        normalize=False,
    )
    return np.real(fit["loadings"]), float(np.real(fit["f_manpg"]))


def bisected_umap_weights(distances: Array) -> Array:
    """Return UMAP's weights exp(-(d - ρ) / σ) of each cell's neighbours.

    ρ is the distance to the nearest, and σ makes the weights add up to log₂ of their number. It is
    found by bisection, as UMAP itself does.
    """
    rho = np.where(distances > 0, distances, np.inf).min(axis=1, keepdims=True)
    gaps = np.maximum(distances - rho, 0)
    # Bounds of log σ, which 36 halvings bring within 1e-9 of each other.
    lower = np.full_like(rho, -40.0)
    upper = np.full_like(rho, 20.0)
    for _ in range(36):
        middle = (lower + upper) / 2
        weights = np.exp(np.maximum(-gaps / np.exp(middle), -700))  # short of underflow
        too_large = weights.sum(axis=1, keepdims=True) > np.log2(distances.shape[1])
        lower = np.where(too_large, lower, middle)
        upper = np.where(too_large, middle, upper)
    return weights


def sklearn_bagging(embedding: Array, labels: Array, weighting: str, neighbours: int) -> Any:
    """Return scikit-learn's bagged k-NN classifier, fitted as in the paper."""
    classifier = KNeighborsClassifier(
        neighbours, weights=bisected_umap_weights if weighting == "umap" else weighting
    )
    return BaggingClassifier(classifier, n_estimators=30, oob_score=True, random_state=0).fit(
        embedding, labels
    )
