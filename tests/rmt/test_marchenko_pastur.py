"""The law against numerical integration, SciPy and simulated noise."""

import numpy as np
import pytest
from scipy import integrate, stats

from rmtspca.rmt import marchenko_pastur

every_ratio = pytest.mark.parametrize("q", [0.3, 1, 2.5])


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
