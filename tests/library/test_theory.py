import numpy as np
import pytest
from scipy import integrate, sparse, stats

from rmtspca import RMTSparsePCA, biwhiten
from rmtspca.benchmark.scores.spiked_models import panels
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.rmt import marchenko_pastur, spikes
from rmtspca.rmt.separable import SeparableModel
from support import plain
from support.planted import SHAPES, spiked

every_shape = pytest.mark.parametrize("shape", SHAPES)
every_ratio = pytest.mark.parametrize("q", [0.3, 1, 2.5])


def unequal_noise(shape):
    rng = np.random.default_rng(1)
    cell_spread, gene_spread = (np.exp(rng.normal(0, 0.6, size)) for size in shape)
    return cell_spread[:, None] * rng.normal(size=shape) * gene_spread, cell_spread, gene_spread


@every_ratio
def test_distribution_is_the_integral_of_the_density(q):
    lower, upper = marchenko_pastur.edges(q)
    for x, share in ((upper, 1), (marchenko_pastur.median(q), 0.5)):
        assert integrate.quad(marchenko_pastur.density, lower, x, args=(q,))[0] == pytest.approx(
            share, abs=1e-6
        )
        assert marchenko_pastur.distribution(x, q) == pytest.approx(share)


def test_ks_distance_and_p_value_are_scipys():
    values = np.random.default_rng(0).uniform(0.1, 3, 50)
    expected = stats.kstest(values, lambda x: marchenko_pastur.distribution(x, 0.5))
    assert marchenko_pastur.ks_distance(values, 0.5) == pytest.approx(expected.statistic)
    assert marchenko_pastur.ks_pvalue(expected.statistic, 50) == pytest.approx(expected.pvalue)


def test_pure_noise_passes_the_default_threshold_about_once_in_twenty():
    noise = np.random.default_rng(0).normal(size=(600, 120, 60))
    largest = np.linalg.eigvalsh(noise.swapaxes(1, 2) @ noise / 120)[:, -1]
    assert 0.01 < np.mean(largest > marchenko_pastur.outlier_threshold(120, 60)) < 0.08


@every_shape
def test_biwhitening_recovers_planted_scales(shape):
    X, *spreads = unequal_noise(shape)
    (cell_scale, gene_scale), (cell_spread, gene_spread) = biwhiten(X), spreads
    misfit = np.log(np.outer(cell_scale * cell_spread, gene_scale * gene_spread))
    assert abs(misfit.mean()) < 0.02
    assert misfit.std() < 1.2 * np.sqrt(
        0.5 / shape[0] + 0.5 / shape[1]
    )  # the sampling error of two spreads


@every_shape
def test_unequal_noise_fits_the_law_only_after_biwhitening(shape):
    X = unequal_noise(shape)[0]
    found = Decomposition.by_biwhitening(X)
    assert found.rank == 0
    assert found.ks_distance < 0.015 < 0.05 < Decomposition.by_gene_zscore(X).ks_distance


@every_shape
def test_planted_spikes_give_the_predicted_eigenvalues_and_overlaps(shape):
    planted, q = np.array([10, 5]), shape[1] / shape[0]
    draws = [spiked(*shape, planted, support=1, seed=seed) for seed in range(3)]
    # The noise is white already. Biwhitening would also absorb the signal's 3% of the variance, at this small size.
    found = [Spectrum.of(X) for X, _ in draws]
    overlaps = [
        np.sum((truth.T @ fit.eigenvectors(2)) ** 2, axis=0)
        for (_, truth), fit in zip(draws, found, strict=True)
    ]
    eigenvalues = np.mean([fit.eigenvalues[:2] for fit in found], axis=0)
    assert eigenvalues == pytest.approx(spikes.outlier_eigenvalue(planted, q), rel=0.05)
    assert Decomposition.by_biwhitening(draws[0][0]).rank == 2
    assert np.mean(overlaps, axis=0) == pytest.approx(spikes.squared_overlap(planted, q), abs=0.04)
    assert spikes.spike_eigenvalue(spikes.outlier_eigenvalue(planted, q), q) == pytest.approx(
        planted
    )


@every_ratio
def test_separable_model_is_the_closed_form_for_equal_variances(q):
    model, (lower, upper) = SeparableModel([1], [1], q), marchenko_pastur.edges(q)
    points = np.linspace(lower + 0.01, upper + 1, 53)
    assert model.density(points) == pytest.approx(marchenko_pastur.density(points, q), abs=1e-4)
    assert list(model.outside_support(points)) == list(points > upper)
    assert model.covariance_outliers(6) == pytest.approx([spikes.outlier_eigenvalue(6, q)])
    assert model.mean_outliers(5) == pytest.approx([spikes.outlier_eigenvalue(6, q)])
    assert model.covariance_outliers(1 + 0.5 * q**0.5).size == 0


@every_shape
def test_separable_density_describes_unequal_noise(shape):
    X, cell_spread, gene_spread = unequal_noise(shape)
    lower, upper = np.quantile(Spectrum.of(X).eigenvalues, [0.3, 0.8])
    points = np.geomspace(lower, upper, 60)
    density = SeparableModel(cell_spread**2, gene_spread**2, shape[1] / shape[0]).density(points)
    assert integrate.trapezoid(density, points) == pytest.approx(0.5, abs=0.01)


def test_outlier_equations_hold_where_the_appendix_says():
    misses = {
        (panel, equation): max(np.abs(eigenvalues / value - 1).min() for value in values)
        for panel, eigenvalues, predictions in panels(1500, 1200, seed=0)
        for equation, values in predictions.items()
    }
    assert (
        max(
            misses["a", "mean"],
            misses["c", "mean"],
            misses["c", "whitened"],
            misses["d", "whitened"],
        )
        < 0.1
    )
    assert misses["a", "separable"] < 0.25  # 50 noisy cells carry this spike
    assert misses["d", "mean"] > 0.15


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


@every_shape
@pytest.mark.parametrize("solver", ["fista", "bayes"])
def test_dense_and_sparse_input_agree(shape, solver):
    X = np.maximum(spiked(*shape, spikes=(60, 30))[0] - 1.3, 0)
    dense_model, sparse_model = RMTSparsePCA(solver).fit(X), RMTSparsePCA(solver)
    embedding = sparse_model.fit_transform(sparse.csr_array(X))
    assert dense_model.n_components_ >= 2
    assert sparse_model.components_ == pytest.approx(dense_model.components_, abs=2e-3)
    assert embedding == pytest.approx(dense_model.transform(X), abs=0.02)
