"""The simulation of Figure S1 against its theory."""

import numpy as np
import pytest

from rmtspca.benchmark.scores.spiked_models import panels


@pytest.mark.parametrize("seed", range(3))
def test_the_outlier_equations_hold_where_the_appendix_says_and_nowhere_else(seed):
    misses = {
        (panel.letter, equation): max(np.abs(panel.eigenvalues / one - 1).min() for one in outliers)
        for panel in panels(1500, 1200, seed)
        for equation, outliers in panel.predictions.items()
    }
    holding = {case for case, miss in misses.items() if miss < 0.1}
    assert holding >= {
        ("a", "separable"),
        ("a", "mean"),
        ("c", "whitened"),
        ("c", "mean"),
        ("d", "whitened"),
    }
    assert not holding & {("b", "mean"), ("d", "mean")}
