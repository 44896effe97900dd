"""Our solvers and classifiers beside the packages that the paper used."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import anndata
import numpy as np
from sklearn.cluster import KMeans

from rmtspca.benchmark.data.simulate import simulate_counts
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
from speed.datasets import prepared
from speed.timing import Timing, time_best, time_once

PENALTY_SCALE = 0.6  # of γ*, as in the paper
NEIGHBOURS = (10, 25, 45)  # likewise
CLASSES = 8  # the clusters that stand in for cell types, as the classifiers' labels
# The most that our time should be, over the peer's.
SOLVER_TARGET = 0.1
CLASSIFIER_TARGET = 0.05
MAX_SQUARED_DISTANCE = 0.01  # between two subspaces that count as the same
MAX_ERROR_GAP = 1e-12  # between two error rates that count as the same


def time_simulated(n_cells: int, n_genes: int) -> Iterator[Timing]:
    """Run the three races on simulated cells."""
    yield from _races("simulated", prepared(simulate_counts(n_cells, n_genes).X))


def time_own_file(path: Path) -> Iterator[Timing]:
    """Run the three races on a user's log-normalised cells."""
    yield from _races(path.name, anndata.read_h5ad(path).X)


def _races(name: str, X: Matrix) -> Iterator[Timing]:
    """Time the dictionary solver, AManPG and the classifiers."""
    decomposition = Decomposition.by_biwhitening(X)
    yield _time_dictionary(name, X, decomposition)
    yield _time_amanpg(name, X, decomposition)
    yield _time_classifiers(name, X)


def _time_dictionary(name: str, X: Matrix, decomposition: Decomposition) -> Timing:
    """Time the search for γ* and the fit, and compare the two subspaces."""

    def search_and_fit(solver: Solver) -> Solution:
        """Return the solver's fit at its usual share of γ*."""
        path = PenaltyPath(Problem.given(X, decomposition), solver)
        return path.at(PENALTY_SCALE * path.critical_penalty)

    ours = time_best(partial(search_and_fit, Dictionary()))
    theirs = time_once(partial(search_and_fit, peers.SklearnDictionary()))
    distance = squared_distance(ours.result.basis, theirs.result.basis)
    return Timing(
        data=name,
        cells=X.shape[0],
        genes=X.shape[1],
        work="dictionary: γ* and fit",
        peer="scikit-learn SparsePCA",
        seconds=ours.seconds,
        peer_seconds=theirs.seconds,
        target_ratio=SOLVER_TARGET,
        agreement=f"d² = {distance:.1g}",
        is_acceptable=distance < MAX_SQUARED_DISTANCE,
    )


def _time_amanpg(name: str, X: Matrix, decomposition: Decomposition) -> Timing:
    """Time one fit, and compare the two objectives, of which the lower is better."""
    problem = Problem.given(X, decomposition)
    amanpg = Amanpg()
    penalty = PENALTY_SCALE * PenaltyPath(problem, amanpg).critical_penalty
    # On a new problem, since that one keeps the products that the search has paid for.
    ours = time_best(lambda: amanpg.solve(Problem.given(X, decomposition), penalty))
    theirs = time_once(partial(peers.sparsepca_fit, problem, penalty, amanpg.ridge))
    _, peer_objective = theirs.result
    objective = amanpg.objective(problem, penalty, ours.result.state)
    excess = (objective - peer_objective) / abs(peer_objective)
    return Timing(
        data=name,
        cells=X.shape[0],
        genes=X.shape[1],
        work="AManPG: one fit",
        peer="sparsepca",
        seconds=ours.seconds,
        peer_seconds=theirs.seconds,
        target_ratio=SOLVER_TARGET,
        agreement=f"relative objective {excess:+.0e}",
        is_acceptable=excess <= 0,
    )


def _time_classifiers(name: str, X: Matrix) -> Timing:
    """Time the out-of-bag errors of each weighting and each k, on the same bootstraps."""
    embedding = RMTSparsePCA("pca").fit_transform(X)
    # Timing needs classes that overlap, not true ones.
    noise = np.random.default_rng(0).normal(size=embedding.shape)
    labels = KMeans(CLASSES, random_state=0).fit_predict(embedding + noise)
    settings = [(weighting, k) for weighting in WEIGHTINGS for k in NEIGHBOURS]

    theirs = time_once(
        lambda: [
            peers.sklearn_bagging(embedding, labels, weighting, k) for weighting, k in settings
        ]
    )
    # Every model has the same seed, so the first one's bootstraps are those of all.
    bootstraps = np.array(theirs.result[0].estimators_samples_)
    ours = time_best(partial(out_of_bag_errors, embedding, labels, bootstraps))
    our_errors = np.array([ours.result[setting] for setting in settings])
    their_errors = np.array([1 - model.oob_score_ for model in theirs.result])
    gap = np.abs(our_errors - their_errors).max()
    return Timing(
        data=name,
        cells=X.shape[0],
        genes=X.shape[1],
        work="nine bagged k-NN errors",
        peer="scikit-learn BaggingClassifier",
        seconds=ours.seconds,
        peer_seconds=theirs.seconds,
        target_ratio=CLASSIFIER_TARGET,
        agreement="same errors" if gap < MAX_ERROR_GAP else f"errors differ by up to {gap:.1g}",
        is_acceptable=gap < MAX_ERROR_GAP,
    )
