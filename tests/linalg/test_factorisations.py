"""Orthogonalisation and the tridiagonal reduction, against SciPy's factorisations."""

import numpy as np
import pytest
from scipy import linalg

from rmtspca.linalg.polar import WarmLowdin
from rmtspca.linalg.subspaces import lowdin
from rmtspca.linalg.tridiagonal import tridiagonalise


@pytest.mark.parametrize("likeness", [0, 0.5, 0.999])
def test_lowdin_on_many_columns_is_the_polar_factor(likeness):
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(800, 30)) * rng.uniform(0.8, 2, 30)
    loadings[:, 0] = likeness * loadings[:, 1] + (1 - likeness) * loadings[:, 0]
    assert lowdin(loadings) == pytest.approx(linalg.polar(loadings)[0], abs=1e-8)


@pytest.mark.parametrize("longest", [2, 10])
def test_a_warm_lowdin_follows_the_polar_factor_and_comes_to_rest_on_it(longest):
    rng = np.random.default_rng(0)
    orthogonalise = WarmLowdin(30)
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


def test_the_reduction_keeps_the_eigenvalues_and_gives_back_the_eigenvectors():
    matrix = np.cov(np.random.default_rng(0).normal(size=(300, 400)))
    reduced = tridiagonalise(np.asfortranarray(np.tril(matrix)))
    values, vectors = linalg.eigh_tridiagonal(reduced.diagonal, reduced.off_diagonal)
    vectors = reduced.in_original_basis(vectors)
    assert values == pytest.approx(np.linalg.eigvalsh(matrix))
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-10)
