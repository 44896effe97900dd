"""The separable model against its closed form, and against simulated matrices."""

import numpy as np
import pytest
from scipy import integrate

from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.rmt import marchenko_pastur, spikes
from rmtspca.rmt.separable import SeparableModel
from support.planted import SHAPES, unequal_noise

every_shape = pytest.mark.parametrize("shape", SHAPES)


every_ratio = pytest.mark.parametrize("q", [0.3, 1, 2.5])


@every_ratio
def test_separable_model_is_the_closed_form_for_equal_variances(q):
    model = SeparableModel([1], [1], q)
    lower, upper = marchenko_pastur.edges(q)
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
