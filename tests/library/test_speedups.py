"""Each shortcut against the plain way, and what a person sees while waiting."""

import io
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from scipy import linalg, sparse

from rmtspca import RMTSparsePCA
from rmtspca.common import progress
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg import gram, kernels, moments, residuals, threads
from rmtspca.linalg.packed import as_quadratic_forms, pair_products, unpacked
from rmtspca.linalg.polar import WarmLowdin
from rmtspca.linalg.subspaces import lowdin, squared_distance
from rmtspca.linalg.tridiagonal import tridiagonalise
from rmtspca.solvers import fista, search
from rmtspca.solvers.bayes import solve_bayes
from rmtspca.solvers.fista import LOW_RANK, Fista
from rmtspca.solvers.search import PenaltyPath
from support.planted import spiked

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("of_genes", [True, False])
def test_the_sparse_gram_matrix(monkeypatch, of_genes):
    monkeypatch.setattr(gram, "WORTH_COMPILING", 0)
    monkeypatch.setattr(gram, "CACHE_ENTRIES", 0)
    Z = sparse.hstack(
        [
            sparse.random(300, size, filled, random_state=0)
            for size, filled in ((165, 0.05), (5, 0.9))
        ]
    )
    Z, means = Z.tocsr(), RNG.random(170)
    centred = Z.toarray() - means
    found = gram.mirrored(gram.centred_gram(Z, means, of_genes, np.float64))
    assert found == pytest.approx(centred.T @ centred if of_genes else centred @ centred.T)


@pytest.mark.parametrize("worth_compiling", [0, np.inf])
def test_the_moments_of_rows_and_columns(monkeypatch, worth_compiling):
    monkeypatch.setattr(moments, "WORTH_COMPILING", worth_compiling)
    X = sparse.random(60, 40, 0.2, "csr", np.float32, random_state=0)
    both = moments.moments_of(X)
    for found, plain in zip(
        (both.of_rows, both.of_columns), (X.toarray(), X.toarray().T), strict=True
    ):
        scale = RNG.random(plain.shape[1])
        assert found(scale) == pytest.approx(
            np.array([((plain * scale) ** power).sum(axis=1) for power in (1, 2)])
        )


@pytest.mark.parametrize("worth_compiling", [0, np.inf])
def test_sums_of_squared_residuals(monkeypatch, worth_compiling):
    monkeypatch.setattr(residuals, "WORTH_COMPILING", worth_compiling)
    X, weights = sparse.random(200, 300, 0.05, "csr", random_state=0), RNG.random((300, 40))
    left, right = RNG.normal(size=(200, 3)), RNG.normal(size=(300, 3)) / 10
    found = residuals.squared_residuals(X, left, right)(weights)
    assert found == pytest.approx((X.toarray() - left @ right.T) ** 2 @ weights, rel=1e-4)


def test_the_compiled_loops_of_fista_are_the_plain_ones():
    outcomes = []
    for threshold, extrapolate in (
        (kernels.add_and_threshold, kernels.extrapolate),
        (fista._add_and_threshold, fista._extrapolate),
    ):
        values, current, ahead = np.random.default_rng(0).normal(size=(3, 500)).astype(np.float32)
        threshold(values, ahead, np.float32(0.7))
        outcomes.append([*extrapolate(values, current, ahead, np.float32(0.4)), *values, *ahead])
    assert outcomes[0] == pytest.approx(outcomes[1], rel=1e-4, abs=1e-6)
    assert 100 < outcomes[0].count(0) < 300


def test_a_steady_distance_ends_a_fit_as_near_the_truth_as_a_span_at_rest(high_rank, monkeypatch):
    problem, truth = high_rank
    at_rest = Fista().solve(problem, 0.04)
    monkeypatch.setattr(fista, "JUMPS_AVERAGE_OUT", 0)
    steady = Fista().solve(problem, 0.04)
    assert steady.n_iter != at_rest.n_iter
    assert squared_distance(steady.basis, truth) == pytest.approx(
        squared_distance(at_rest.basis, truth), rel=0.05
    )


def test_packed_products():
    rows, forms = (
        RNG.normal(size=(9, 4)),
        np.array([np.cov(RNG.normal(size=(4, 8))) for _ in range(3)]),
    )
    products = pair_products(rows, np.float64)
    assert unpacked(products.sum(axis=1)[None])[0] == pytest.approx(rows.T @ rows)
    assert as_quadratic_forms(forms, np.float64) @ products == pytest.approx(
        np.einsum("gi,cij,gj->cg", rows, forms, rows)
    )


@pytest.mark.parametrize("likeness", [0, 0.5, 0.999])
def test_lowdin_on_many_columns_is_the_polar_factor(likeness):
    loadings = RNG.normal(size=(800, 30)) * RNG.uniform(0.8, 2, 30)
    loadings[:, 0] = likeness * loadings[:, 1] + (1 - likeness) * loadings[:, 0]
    assert lowdin(loadings) == pytest.approx(linalg.polar(loadings)[0], abs=1e-8)


@pytest.mark.parametrize("longest", [2, 10])
def test_a_warm_lowdin_follows_the_polar_factor_and_comes_to_rest_on_it(longest):
    rng, orthogonalise = np.random.default_rng(0), WarmLowdin(30)
    loadings = linalg.orth(rng.normal(size=(800, 30))) * np.linspace(1, longest, 30)
    for change, error in [
        (0, 1e-6),
        *[(3e-4, 3e-5)] * 5,
        (0.01, 1e-6),
        (3e-4, 3e-5),
        (0, 1e-5),
        (0, 1e-6),
    ]:
        loadings = (loadings + change * rng.normal(size=loadings.shape)).astype(np.float32)
        assert orthogonalise(loadings) == pytest.approx(linalg.polar(loadings)[0], abs=error)
    loadings[:, 3] = 0
    assert not orthogonalise(loadings)[:, 3].any()


@pytest.fixture(scope="module")
def high_rank():
    X, loadings = spiked(4000, 650, np.geomspace(25, 2, 14), support=0.04)
    return Problem.of(X, weak=8), loadings


def test_fista_with_lagged_products_has_the_penalty_the_error_and_the_fixed_points_of_the_papers(
    high_rank, monkeypatch
):
    """A high rank has several solutions, so the two need not reach the same one."""
    quick = PenaltyPath(high_rank[0], Fista())
    found = quick.at(0.6 * quick.critical_penalty)
    monkeypatch.setattr("rmtspca.solvers.fista.LOW_RANK", 99)
    plain = PenaltyPath(high_rank[0], Fista())
    assert high_rank[0].rank > LOW_RANK
    assert quick.critical_penalty == pytest.approx(plain.critical_penalty, rel=0.02)
    theirs = plain.at(penalty := 0.6 * plain.critical_penalty)
    ours_from_truth, theirs_from_truth = (
        squared_distance(fit.basis, high_rank[1]) for fit in (found, theirs)
    )
    assert ours_from_truth == pytest.approx(theirs_from_truth, rel=0.05)
    monkeypatch.undo()
    assert squared_distance(Fista().solve(high_rank[0], penalty, theirs).basis, theirs.basis) < 1e-4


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


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet_seconds", "shows"),
    [(Terminal, 0, True), (Terminal, 600, False), (io.StringIO, 0, False)],
)
def test_only_a_long_fit_in_a_terminal_shows_progress(monkeypatch, stream, quiet_seconds, shows):
    monkeypatch.setattr(progress, "QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(progress, "REFRESH_SECONDS", 0.001)
    monkeypatch.setattr(sys, "stderr", shown := stream())
    RMTSparsePCA().fit(spiked()[0])
    assert ("searching for the penalty" in shown.getvalue()) == shows == bool(shown.getvalue())


def test_ctrl_c_does_not_wait_for_the_long_call(request):
    before = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a background shell ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    released = threading.Event()

    def long_call():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(60)
        released.set()

    with pytest.raises(KeyboardInterrupt):
        threads.interruptibly(long_call)
    assert not released.is_set()
    released.set()


def test_the_reduction_keeps_the_eigenvalues():
    matrix = np.cov(RNG.normal(size=(90, 200)))
    diagonal, off_diagonal, _, _ = tridiagonalise(np.asfortranarray(np.tril(matrix)))
    assert linalg.eigvalsh_tridiagonal(diagonal, off_diagonal) == pytest.approx(
        np.linalg.eigvalsh(matrix)
    )
