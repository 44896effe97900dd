"""The solvers and their search, against planted loadings, plain transcriptions and rivals."""

from itertools import islice

import numpy as np
import pytest

from rmtspca import RMTSparsePCA, RMTWarning
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers import PENALISED_SOLVERS, make_solver
from rmtspca.solvers.base import Solution
from rmtspca.solvers.search import PenaltyPath
from support import plain
from support.planted import problem_of, spiked

every_penalised = pytest.mark.parametrize("name", PENALISED_SOLVERS)


@pytest.fixture(scope="module")
def problem():
    return problem_of(spiked()[0])


def centred(problem):
    return problem.uncentred - problem.means


def chosen_penalty(problem, solver):
    return 0.6 * PenaltyPath(problem, solver).critical_penalty


def distance_ratio(solver, support, seed):
    X, truth = spiked(600, 300, support=support, seed=seed)
    fitted = RMTSparsePCA(solver, outlier_margin=0.3).fit(X).components_.T
    pca = RMTSparsePCA("pca", outlier_margin=0.3).fit(X).components_.T
    return squared_distance(fitted, truth) / squared_distance(pca, truth)


@every_penalised
def test_no_penalty_gives_pca(problem, name):
    solution = make_solver(name).solve(problem, 0.0)
    assert squared_distance(solution.basis, plain.principal_axes(centred(problem), 3)) < 1e-6


@pytest.mark.parametrize("name", [*PENALISED_SOLVERS, "bayes"])
def test_sparse_loadings_are_recovered_better_than_by_pca(name):
    assert np.mean([distance_ratio(name, 0.1, seed) for seed in range(3)]) < 0.8


def test_bayes_matches_pca_when_loadings_are_dense():
    assert [distance_ratio("bayes", 1, seed) for seed in range(4)] == pytest.approx(
        [1] * 4, abs=0.05
    )


def test_bayes_lists_the_planted_genes():
    X, truth = spiked(600, 300, spikes=(12,))
    listed = np.flatnonzero(RMTSparsePCA("bayes").fit(X).sparse_components_[0])
    assert 24 <= listed.size <= 30
    assert np.all(truth[listed] != 0)


def test_extra_components_follow_the_outliers_and_are_shrunk():
    X, truth = spiked(600, 300)
    model = RMTSparsePCA("bayes", extra_components=4).fit(X)
    assert model.components_ @ model.components_.T == pytest.approx(
        np.eye(model.rank_ + 4), abs=1e-8
    )
    assert squared_distance(model.components_[:3].T, truth) < 0.2
    lengths = np.linalg.norm(model.projection_, axis=1)
    assert lengths[model.rank_ :].max() < lengths[:3].min()


@pytest.mark.parametrize(
    ("name", "orthogonalise"), [("fista", plain.lowdin), ("fista_gs", plain.gram_schmidt)]
)
def test_fista_equals_the_plain_algorithm(problem, name, orthogonalise):
    path = PenaltyPath(problem, make_solver(name))
    penalty = 0.6 * path.critical_penalty
    expected = plain.fista(centred(problem), 3, penalty, orthogonalise)
    assert squared_distance(path.at(penalty).basis, expected) < 1e-3


def test_gpower_equals_the_plain_algorithm_and_never_falls(problem):
    solver = make_solver("gpower")
    penalty = chosen_penalty(problem, solver)
    expected = plain.gpower(centred(problem), 3, penalty)
    assert squared_distance(solver.solve(problem, penalty).basis, expected) < 1e-8
    objectives = np.array(
        [objective for _, objective in islice(solver.iterates(problem, penalty), 40)]
    )
    assert objectives[-1] > objectives[0]
    assert np.all(np.diff(objectives) > -1e-10 * objectives[0])


def test_dictionary_equals_scikit_learn(problem):
    from speed.peers import SklearnDictionary

    penalty = chosen_penalty(problem, make_solver("dictionary"))
    ours = make_solver("dictionary").solve(problem, penalty)
    theirs = SklearnDictionary().solve(problem, penalty)
    assert ours.n_iter == theirs.n_iter
    assert squared_distance(ours.basis, theirs.basis) < 1e-5


@pytest.mark.parametrize("ridge", [1, 1e4])
def test_amanpg_equals_the_sparsepca_package(problem, ridge):
    pytest.importorskip("sparsepca")
    from speed.peers import sparsepca_fit

    solver = make_solver("amanpg", ridge=ridge)
    penalty = chosen_penalty(problem, solver)
    ours = solver.solve(problem, penalty)
    loadings, objective = sparsepca_fit(problem, penalty, ridge)
    assert solver.objective(problem, penalty, ours.state) == pytest.approx(objective, rel=1e-5)
    assert squared_distance(ours.basis, loadings) < 0.01


@every_penalised
def test_critical_penalty_meets_the_target(problem, name):
    path = PenaltyPath(problem, make_solver(name))
    assert path.distance(path.critical_penalty) == pytest.approx(
        problem.decomposition.target_distance, rel=0.05
    )


def test_a_jump_over_the_target_is_reported(problem):
    class Jumping:
        def typical_penalty(self, _):
            return 1000.0

        def solve(self, problem, penalty, start=None):
            return Solution.from_sparse(problem.outlier_vectors * (penalty < 2), 1, True)

    with pytest.warns(RMTWarning, match="jumps"):
        assert 1.98 < PenaltyPath(problem, Jumping()).critical_penalty < 2


@every_penalised
def test_a_solver_at_its_cap_says_so(name):
    with pytest.warns(RMTWarning) as caught:
        model = RMTSparsePCA(name, max_iter=1).fit(spiked()[0])
    assert not model.converged_
    assert any("cap of 1 iterations" in str(warning.message) for warning in caught)


@every_penalised
def test_a_huge_penalty_empties_components_without_nan(name):
    X = spiked()[0]
    with pytest.warns(RMTWarning, match="emptied"):
        embedding = RMTSparsePCA(name, penalty_scale=1e4).fit_transform(X)
    assert embedding.shape[1] < 3
    assert np.isfinite(embedding).all()
