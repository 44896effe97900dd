"""The solver of `embed`, on simulated loadings."""

import numpy as np
import pytest

from rmtspca.linalg.subspaces import squared_distance
from rmtspca.solvers.shrinkage import ScaleMixture, solve_shrunk
from support.planted import problem_of, spiked


@pytest.mark.parametrize(("support", "at_most"), [(0.05, 0.6), (1, 1.05)])
def test_shrinking_nears_sparse_loadings_and_does_dense_ones_no_harm(support, at_most):
    X, truth = spiked(500, 600, (8, 6, 5), support)
    problem = problem_of(X)
    assert squared_distance(solve_shrunk(problem, 0).basis, truth) < at_most * squared_distance(
        problem.outlier_vectors, truth
    )


def test_the_jacobian_of_the_prior_is_that_of_steins_lemma():
    n_genes = 50_000
    rng = np.random.default_rng(0)
    signal = 4 * rng.normal(size=(n_genes, 3)) * (rng.random((n_genes, 1)) < 0.1)
    noise = rng.normal(size=(n_genes, 3))
    prior = ScaleMixture(rng.integers(5, 50, n_genes), rng.random(n_genes))
    posterior = prior.denoise(signal + noise, np.ones(n_genes))
    by_steins_lemma = (posterior.means - signal).T @ noise
    assert posterior.jacobian / n_genes == pytest.approx(by_steins_lemma / n_genes, abs=0.01)
