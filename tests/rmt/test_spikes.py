"""The outliers and the overlaps of simulated spikes, against the theory."""

import numpy as np
import pytest

from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.rmt import spikes
from support.planted import SHAPES, spiked

every_shape = pytest.mark.parametrize("shape", SHAPES)


@every_shape
def test_planted_spikes_give_the_predicted_eigenvalues_and_overlaps(shape):
    planted = np.array([10, 5])
    q = shape[1] / shape[0]
    draws = [spiked(*shape, planted, support=1, seed=seed) for seed in range(3)]
    # The noise is white already. At this size, biwhitening would absorb the signal's 3% share.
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
