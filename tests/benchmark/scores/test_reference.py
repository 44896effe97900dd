"""The noise reduction, on subspaces whose angles are known."""

import numpy as np
import pytest

from rmtspca.benchmark.scores.reference import noise_reduction


def tilted(angle):
    return np.array([[np.cos(angle), 0], [0, 1], [np.sin(angle), 0]])


def test_noise_reduction_from_known_angles():
    expected = 1 - np.sin(0.2) ** 2 / np.sin(0.5) ** 2
    assert noise_reduction(tilted(0.2), tilted(0.5), tilted(0)) == pytest.approx(expected)


def test_a_lost_component_counts_as_a_right_angle():
    expected = 1 - 1 / np.sin(0.5) ** 2
    assert noise_reduction(tilted(0)[:, :1], tilted(0.5), tilted(0)) == pytest.approx(expected)
