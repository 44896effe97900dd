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
    return dense(problem.uncentred) - problem.means


@dataclass(frozen=True)
class SklearnDictionary(Dictionary):
    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        # Coordinate descent gives the same answer as the default, LARS, and is the faster peer.
        model = SparsePCA(
            problem.rank, alpha=penalty, tol=self.tol, method="cd", random_state=self.seed
        )
        return Solution.from_sparse(model.fit(centred(problem)).components_.T, model.n_iter_, True)


def sparsepca_fit(problem: Problem, penalty: float, ridge: float) -> tuple[Array, float]:
    """The `sparsepca` package's loadings and objective, from the same start as ours."""
    from sparsepca import spca

    start, penalties = problem.outlier_vectors, np.full((problem.rank, 1), penalty)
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
    """σ by bisection, as UMAP itself finds it."""
    rho = np.where(distances > 0, distances, np.inf).min(axis=1, keepdims=True)
    gaps = np.maximum(distances - rho, 0)
    lower, upper = np.full_like(rho, -40.0), np.full_like(rho, 20.0)  # of log σ
    for _ in range(36):
        middle = (lower + upper) / 2
        weights = np.exp(np.maximum(-gaps / np.exp(middle), -700))
        too_large = weights.sum(axis=1, keepdims=True) > np.log2(distances.shape[1])
        lower, upper = np.where(too_large, lower, middle), np.where(too_large, middle, upper)
    return weights


def sklearn_bagging(embedding: Array, labels: Array, weighting: str, neighbours: int) -> Any:
    classifier = KNeighborsClassifier(
        neighbours, weights=bisected_umap_weights if weighting == "umap" else weighting
    )
    return BaggingClassifier(classifier, n_estimators=30, oob_score=True, random_state=0).fit(
        embedding, labels
    )
