import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score
from sklearn.preprocessing import scale

from rmtspca.benchmark.methods.dyson import dyson_scales
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.results.summaries import check_agreement
from rmtspca.benchmark.results.verdicts import verdict
from rmtspca.benchmark.scores.cell_types import classification_rows, silhouette
from rmtspca.benchmark.scores.knn import WEIGHTINGS, out_of_bag_errors, umap_weights
from rmtspca.benchmark.scores.reference import noise_reduction
from speed.peers import bisected_umap_weights, sklearn_bagging
from support.planted import spiked

LABELS = np.arange(300) % 4
POINTS = np.random.default_rng(0).normal(size=(300, 5)) + 1.5 * np.eye(5)[LABELS]


@pytest.mark.parametrize("neighbours", [10, 25, 45])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_out_of_bag_error_equals_scikit_learns(weighting, neighbours):
    model = sklearn_bagging(POINTS, LABELS, weighting, neighbours)
    errors = out_of_bag_errors(POINTS, LABELS, np.array(model.estimators_samples_))
    assert errors[weighting, neighbours] == pytest.approx(1 - model.oob_score_, abs=1e-12)


def test_umap_weights_equal_bisection_even_with_repeats_and_zeros():
    distances = np.sort(np.random.default_rng(0).integers(0, 12, (200, 10)), axis=1).astype(float)
    assert umap_weights(distances) == pytest.approx(bisected_umap_weights(distances), abs=1e-7)


def test_small_cell_types_are_left_out():
    settings, labels = (
        {"bootstraps": 30, "neighbours": [10], "min_type_size": 30},
        np.where(np.arange(300) < 29, 9, LABELS),
    )
    assert classification_rows(POINTS, labels, settings, 0) == classification_rows(
        POINTS[29:], LABELS[29:], settings, 0
    )


def test_silhouette_equals_scikit_learns():
    labels = np.where(np.arange(300) == 0, 9, LABELS)  # with a type of one cell
    assert silhouette(POINTS, labels) == pytest.approx(silhouette_score(POINTS, labels), abs=1e-9)


def test_noise_reduction_from_known_angles():
    def tilted(angle):
        return np.array([[np.cos(angle), 0], [0, 1], [np.sin(angle), 0]])

    assert noise_reduction(tilted(0.2), tilted(0.5), tilted(0)) == pytest.approx(
        1 - np.sin(0.2) ** 2 / np.sin(0.5) ** 2
    )
    assert (
        noise_reduction(tilted(0)[:, :1], tilted(0.5), tilted(0)) < 0
    )  # losing a component is no gain


@pytest.mark.parametrize("shape", [(200, 100), (100, 200)])
def test_pca_equals_scikit_learns(shape):
    X = np.maximum(spiked(*shape)[0], 0)
    expected = PCA(3, svd_solver="full").fit_transform(scale(X))
    assert np.abs(principal_scores(sparse.csr_matrix(X), 3)) == pytest.approx(
        np.abs(expected), abs=2e-3
    )


@pytest.mark.parametrize("shape", [(500, 300), (300, 500)])
def test_the_dyson_equalizer_evens_out_noise_under_a_strong_signal(shape):
    rng = np.random.default_rng(0)
    spread = np.outer(*(np.exp(rng.normal(0, 0.5, size)) for size in shape))
    Y = spread * rng.normal(size=shape) + 3 * np.outer(*(rng.normal(size=size) for size in shape))
    variances = (spread * np.outer(*dyson_scales(Y))) ** 2
    assert np.median(variances) == pytest.approx(1, abs=0.1)
    assert np.log(variances).std() < 0.25 < 1 < np.log(spread**2).std()


@pytest.mark.parametrize(
    ("mean", "error", "expected"),
    [
        (0.5, 0.1, "holds"),
        (0.1, 0.1, "unclear"),
        (-0.3, 0.1, "fails"),
        (1.3, 0.1, "fails"),
        (0.5, np.nan, "unclear"),
        (np.nan, np.nan, "not run"),
    ],
)
def test_verdicts(mean, error, expected):
    assert verdict(mean, error, above=0, below=1) == expected


def test_the_checks_agreement_is_counted():
    check = pd.DataFrame(
        {
            "dataset": "a",
            "verdict": ["yes", "yes", "no", "no", "unclear"],
            "held_out_noise_reduction": [1, -1, -1, -1, 1],
        }
    )
    assert check_agreement(check, check["held_out_noise_reduction"] > 0).iloc[0].tolist() == [
        "a",
        5,
        1,
        4,
        3,
        1,
    ]
