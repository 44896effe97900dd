"""The solvers' shortcuts at a high rank, each against the plain way."""

import numpy as np
import pytest

from rmtspca.linalg import kernels
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers import fista, search
from rmtspca.solvers.bayes import solve_bayes
from rmtspca.solvers.fista import LOW_RANK, Fista
from rmtspca.solvers.search import PenaltyPath
from support import plain


def test_the_compiled_loops_equal_their_formulas():
    values, current, ahead = np.random.default_rng(0).normal(size=(3, 500)).astype(np.float32)
    updated = plain.soft(values + ahead, 0.7)
    kernels.add_and_threshold(values, ahead, np.float32(0.7))
    assert values == pytest.approx(updated, abs=1e-6)
    assert np.array_equal(values == 0, updated == 0)

    change = updated - current
    expected = (change @ change, (ahead - updated) @ change)
    found = kernels.extrapolate(values, current, ahead, np.float32(0.4))
    assert found == pytest.approx(expected, rel=1e-4)
    assert ahead == pytest.approx(updated + 0.4 * change, abs=1e-5)


def test_a_lagged_fit_has_the_papers_penalty_error_and_fixed_points(high_rank, monkeypatch):
    """A high rank has several solutions, so the two need not reach the same one."""
    problem, truth = high_rank
    assert problem.rank > LOW_RANK
    lagged = PenaltyPath(problem, Fista())
    ours = lagged.at(0.6 * lagged.critical_penalty)
    with monkeypatch.context() as patch:
        patch.setattr(fista, "LOW_RANK", 99)
        unlagged = PenaltyPath(problem, Fista())
        penalty = 0.6 * unlagged.critical_penalty
        theirs = unlagged.at(penalty)

    assert lagged.critical_penalty == pytest.approx(unlagged.critical_penalty, rel=0.02)
    their_error = squared_distance(theirs.basis, truth)
    assert squared_distance(ours.basis, truth) == pytest.approx(their_error, rel=0.05)
    continued = Fista().solve(problem, penalty, start=theirs)
    assert squared_distance(continued.basis, theirs.basis) < 1e-4


def test_a_steady_distance_ends_a_fit_as_near_the_truth_as_a_span_at_rest(high_rank, monkeypatch):
    problem, truth = high_rank
    at_rest = Fista().solve(problem, 0.04)
    monkeypatch.setattr(fista, "JUMPS_AVERAGE_OUT", 0)
    steady = Fista().solve(problem, 0.04)
    assert steady.n_iter != at_rest.n_iter
    assert squared_distance(steady.basis, truth) == pytest.approx(
        squared_distance(at_rest.basis, truth), rel=0.05
    )


def test_the_shortcuts_of_a_very_high_rank_keep_the_penalty_and_the_error(high_rank, monkeypatch):
    problem, truth = high_rank
    exact = PenaltyPath(problem, Fista())
    theirs = exact.at(0.6 * exact.critical_penalty)
    monkeypatch.setattr(search, "JUMPS_AVERAGE_OUT", 0)
    coarse = PenaltyPath(problem, Fista())
    ours = coarse.at(0.6 * coarse.critical_penalty)
    assert coarse.critical_penalty not in coarse.visited()
    assert coarse.critical_penalty == pytest.approx(exact.critical_penalty, rel=0.02)
    assert squared_distance(ours.basis, truth) == pytest.approx(
        squared_distance(theirs.basis, truth), rel=0.05
    )


def test_bayes_with_its_noise_from_a_sample_is_as_near_the_truth(high_rank, monkeypatch):
    problem, truth = high_rank
    monkeypatch.setattr("rmtspca.solvers.bayes.NOISE_CELLS", 1500)
    sampled = squared_distance(solve_bayes(problem).basis, truth)
    monkeypatch.setattr("rmtspca.solvers.bayes.NOISE_CELLS", 4000)
    assert sampled == pytest.approx(squared_distance(solve_bayes(problem).basis, truth), rel=0.05)
