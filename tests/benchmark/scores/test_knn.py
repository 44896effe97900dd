"""The bagged k-NN error against scikit-learn's, and UMAP's weights against UMAP's."""

import numpy as np
import pytest

from rmtspca.benchmark.scores.knn import WEIGHTINGS, out_of_bag_errors, umap_weights
from speed.peers import bisected_umap_weights, sklearn_bagging
from support.scored import POINTS, TYPES


@pytest.mark.parametrize("neighbours", [10, 25, 45])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_out_of_bag_error_equals_scikit_learns(weighting, neighbours):
    model = sklearn_bagging(POINTS, TYPES, weighting, neighbours)
    errors = out_of_bag_errors(POINTS, TYPES, np.array(model.estimators_samples_))
    assert errors[weighting, neighbours] == pytest.approx(1 - model.oob_score_, abs=1e-12)


def test_umap_weights_equal_bisection_even_with_repeats_and_zeros():
    distances = np.sort(np.random.default_rng(0).integers(0, 12, (200, 10)), axis=1).astype(float)
    assert umap_weights(distances) == pytest.approx(bisected_umap_weights(distances), abs=1e-7)


@pytest.mark.slow  # UMAP compiles on import
def test_umap_weights_are_those_of_the_umap_package():
    from umap.umap_ import smooth_knn_dist

    distances = np.sort(np.random.default_rng(0).gamma(4, size=(50, 10)), axis=1)
    with_self = np.pad(distances, ((0, 0), (1, 0))).astype(np.float32)
    sigmas, rhos = smooth_knn_dist(with_self, 10.0)
    expected = np.exp(-np.maximum(distances - rhos[:, None], 0) / sigmas[:, None])
    assert umap_weights(distances) == pytest.approx(expected, abs=1e-4)
