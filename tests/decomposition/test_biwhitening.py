"""Biwhitening against planted scales, and against a plain transcription."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca import biwhiten
from rmtspca.decomposition.outliers import Decomposition
from support import plain
from support.planted import SHAPES, unequal_noise

every_shape = pytest.mark.parametrize("shape", SHAPES)


@every_shape
def test_biwhitening_recovers_planted_scales(shape):
    X, cell_spread, gene_spread = unequal_noise(shape)
    cell_scale, gene_scale = biwhiten(X)
    misfit = np.log(np.outer(cell_scale * cell_spread, gene_scale * gene_spread))
    sampling_error = np.sqrt(0.5 / shape[0] + 0.5 / shape[1])  # of the two spreads
    assert abs(misfit.mean()) < 0.02
    assert misfit.std() < 1.2 * sampling_error


@every_shape
def test_unequal_noise_fits_the_law_only_after_biwhitening(shape):
    X = unequal_noise(shape)[0]
    found = Decomposition.by_biwhitening(X)
    assert found.rank == 0
    assert found.ks_distance < 0.015 < 0.05 < Decomposition.by_gene_zscore(X).ks_distance


@pytest.mark.parametrize("shape", [(120, 60), (80, 80), (60, 120)])
def test_scales_and_spectrum_equal_the_plain_computation(shape):
    rng = np.random.default_rng(0)
    X = np.log1p(rng.poisson(rng.uniform(0.3, 2, shape[1]), shape))
    cell_scale, gene_scale = plain.biwhiten(X)
    for given in (X, sparse.csr_matrix(X)):
        found = Decomposition.by_biwhitening(given)
        assert np.outer(found.cell_scale, found.gene_scale) == pytest.approx(
            np.outer(cell_scale, gene_scale), rel=1e-4
        )
        expected = np.linalg.eigvalsh(np.cov((cell_scale[:, None] * X * gene_scale).T))[::-1]
        assert found.eigenvalues == pytest.approx(expected[: found.eigenvalues.size], abs=1e-4)
