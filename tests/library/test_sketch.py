"""The parts of `embed` that stand in for an exact computation, beside that computation."""

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import ks_2samp

from rmtspca import embed
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.sketch import PROBES, sketch
from rmtspca.embedding.depth import depth_gradient
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.rmt.marchenko_pastur import outlier_threshold
from rmtspca.solvers.shrinkage import ScaleMixture, solve_shrunk
from support.planted import alike, problem_of, spiked, study


@pytest.mark.parametrize("shape", [(2000, 1050), (1200, 1200), (1050, 2500)])
def test_the_sketch_has_the_outliers_and_the_noise_of_the_whole_spectrum(shape):
    X = study([range(8)], *shape).X.sqrt()
    sketched, exact = sketch(X, 100, 8), Problem.of(X, None, 8)
    ours, theirs = sketched.decomposition, exact.decomposition
    assert ours.noise_level == pytest.approx(theirs.noise_level, rel=0.01)
    assert ours.eigenvalues[:15] * ours.noise_level**2 == pytest.approx(
        theirs.eigenvalues[:15] * theirs.noise_level**2, rel=3e-3
    )
    # The rest are estimates. The probes give their distribution to a standard error of at most √(1/(2·N·probes)).
    estimated, true = (found.eigenvalues * found.noise_level**2 for found in (ours, theirs))
    assert ks_2samp(estimated, true).statistic < 4 * (2 * true.size * PROBES) ** -0.5
    edge = outlier_threshold(*X.shape)  # an error of 1% in the noise level is one of 2% in the edge
    assert (
        np.sum(theirs.eigenvalues > 1.02 * edge)
        <= ours.rank
        <= np.sum(theirs.eigenvalues > 0.98 * edge)
    )
    assert ours.ks_distance == pytest.approx(theirs.ks_distance, abs=0.01)
    assert squared_distance(ours.outlier_vectors[:, :7], theirs.outlier_vectors[:, :7]) < 1e-3
    assert sketched.gene_energies == pytest.approx(exact.gene_energies, rel=0.02)


@pytest.mark.parametrize(("support", "at_most"), [(0.05, 0.6), (1, 1.05)])
def test_shrinking_nears_sparse_loadings_and_does_dense_ones_no_harm(support, at_most):
    X, truth = spiked(500, 600, (8, 6, 5), support)
    problem = problem_of(X)
    assert squared_distance(solve_shrunk(problem, 0).basis, truth) < at_most * squared_distance(
        problem.outlier_vectors, truth
    )


def test_the_jacobian_of_the_prior_is_that_of_steins_lemma():
    rng = np.random.default_rng(0)
    signal, noise = (
        4 * rng.normal(size=(50_000, 3)) * (rng.random((50_000, 1)) < 0.1),
        rng.normal(size=(50_000, 3)),
    )
    found = ScaleMixture(rng.integers(5, 50, 50_000), rng.random(50_000)).denoise(
        signal + noise, np.ones(50_000)
    )
    assert found.jacobian / 50_000 == pytest.approx(
        (found.means - signal).T @ noise / 50_000, abs=0.01
    )


def test_the_depth_gradient_is_what_thinning_does():
    rng = np.random.default_rng(0)
    counts = np.column_stack([rng.poisson([0.1, 1, 20], (200_000, 3)), np.ones(200_000, dtype=int)])
    lost = (np.sqrt(counts) - np.sqrt(rng.binomial(counts, 0.97))).sum(axis=0) / 0.03
    assert depth_gradient(
        sparse.csr_matrix(counts * 2.5), np.ones(200_000)
    ) / 2.5**0.5 == pytest.approx(lost, rel=0.1)


def test_the_cells_beyond_the_sample_still_sharpen_the_loadings(monkeypatch):
    cells = study([range(8)], 3000, 700, depth=60)
    whole = embed(cells, copy=True)
    monkeypatch.setattr("rmtspca.embedding.recipe.MOST_VALUES", 0)
    monkeypatch.setattr("rmtspca.embedding.recipe.LEAST_SAMPLED", 700)
    refined = embed(cells, copy=True)
    monkeypatch.setattr(
        "rmtspca.embedding.recipe.solve_shrunk",
        lambda problem, extra, _: solve_shrunk(problem, extra),
    )
    sampled = embed(cells, copy=True)
    best, ours, plain = (
        alike(found.obsm["X_spca"], cells.obs["cell_type"]).mean()
        for found in (whole, refined, sampled)
    )
    assert best - ours < (best - plain) / 2
