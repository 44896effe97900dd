"""Our solvers and classifiers beside the packages that the paper used."""

from collections.abc import Iterator

import numpy as np

from rmtspca.benchmark.scores.knn import WEIGHTINGS, out_of_bag_errors
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Matrix
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers.amanpg import Amanpg
from rmtspca.solvers.base import Solution, Solver
from rmtspca.solvers.dictionary import Dictionary
from rmtspca.solvers.estimator import RMTSparsePCA
from rmtspca.solvers.search import PenaltyPath
from speed import peers
from speed.timing import Row, row, timed


def on_given_data(X: Matrix) -> Iterator[Row]:
    yield from solvers(X)
    yield classifiers(X)


def solvers(X: Matrix) -> Iterator[Row]:
    decomposition = Decomposition.by_biwhitening(X)

    def search_and_fit(solver: Solver) -> Solution:
        path = PenaltyPath(Problem.given(X, decomposition), solver)
        return path.at(0.6 * path.critical_penalty)

    (ours, fit), (theirs, peer_fit) = (
        timed(lambda: search_and_fit(Dictionary()), 3),
        timed(lambda: search_and_fit(peers.SklearnDictionary())),
    )
    distance = squared_distance(fit.basis, peer_fit.basis)
    yield row(
        "dictionary: γ* and fit",
        "scikit-learn SparsePCA",
        ours,
        theirs,
        0.1,
        f"d² = {distance:.1g}",
        distance < 0.01,
    )

    problem, amanpg = Problem.given(X, decomposition), Amanpg()
    penalty = 0.6 * PenaltyPath(problem, amanpg).critical_penalty
    ours, fit = timed(lambda: amanpg.solve(Problem.given(X, decomposition), penalty), 3)
    theirs, (_, peer_objective) = timed(lambda: peers.sparsepca_fit(problem, penalty, amanpg.ridge))
    excess = (amanpg.objective(problem, penalty, fit.state) - peer_objective) / abs(peer_objective)
    yield row(
        "AManPG: one fit",
        "sparsepca",
        ours,
        theirs,
        0.1,
        f"relative objective {excess:+.0e}",
        excess <= 0,
    )


def classifiers(X: Matrix) -> Row:
    from sklearn.cluster import KMeans

    embedding = RMTSparsePCA("pca").fit_transform(X)
    # Timing needs classes that overlap, not true ones.
    labels = KMeans(8, random_state=0).fit_predict(
        embedding + np.random.default_rng(0).normal(size=embedding.shape)
    )
    keys = [(weighting, k) for weighting in WEIGHTINGS for k in (10, 25, 45)]
    theirs, models = timed(lambda: [peers.sklearn_bagging(embedding, labels, *key) for key in keys])
    bootstraps = np.array(models[0].estimators_samples_)
    ours, errors = timed(lambda: out_of_bag_errors(embedding, labels, bootstraps), 3)
    gap = max(
        abs(errors[key] - (1 - model.oob_score_)) for key, model in zip(keys, models, strict=True)
    )
    agreement = "same errors" if gap < 1e-12 else f"errors differ by up to {gap:.1g}"
    return row(
        "nine bagged k-NN errors",
        "scikit-learn BaggingClassifier",
        ours,
        theirs,
        0.05,
        agreement,
        gap < 1e-12,
    )
