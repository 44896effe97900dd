"""Biwhitening against planted scales, and against a plain transcription."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca import biwhiten
from rmtspca.decomposition.biwhitening import balance
from rmtspca.decomposition.head_start import head_start
from rmtspca.decomposition.outliers import Decomposition
from support import plain
from support.planted import SHAPES, study, unequal_noise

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


def test_where_the_means_dwarf_the_spreads_there_is_no_head_start():
    rng = np.random.default_rng(0)
    rates = 1000 * np.outer(rng.lognormal(0, 0.3, 400), rng.lognormal(0, 0.8, 300))
    assert head_start(np.sqrt(rng.poisson(rates)), 1e-2) is None


def test_on_counts_of_molecules_the_head_start_is_all_but_the_answer():
    X = study([range(8)], 400, 500).X.sqrt()
    _, expected = balance(X, 1e-10, 1000)
    start = head_start(X, 1e-2)
    assert start[1] == pytest.approx(expected, rel=3e-3)
    _, continued = balance(X, 1e-10, 1000, start)
    assert continued == pytest.approx(expected, rel=1e-7)
