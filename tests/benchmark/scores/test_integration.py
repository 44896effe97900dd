"""The scores of integration, against plain computations and against scib-metrics."""

import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from sklearn.metrics import silhouette_samples
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors

from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.benchmark.scores import integration
from support.scored import BATCHES, POINTS, TYPES, by_metric, measured

SCIB = """
import json, sys
import numpy as np, scib_metrics as scib
from sklearn.neighbors import NearestNeighbors

points, types, batches = map(np.array, json.load(sys.stdin))

def graph(count):
    distances, nearest = NearestNeighbors(n_neighbors=count).fit(points).kneighbors(points)
    return scib.nearest_neighbors.NeighborsResults(nearest, distances)

scores = {
    "label_silhouette": scib.silhouette_label(points, types),
    "batch_silhouette": scib.silhouette_batch(points, types, batches),
    "ilisi": scib.ilisi_knn(graph(90), batches),
    "clisi": scib.clisi_knn(graph(90), types),
    "connectivity": scib.graph_connectivity(graph(15), types),
}
print(json.dumps({name: float(value) for name, value in scores.items()}))
"""


@pytest.mark.slow
def test_the_standard_scores_equal_those_of_scib_metrics(tmp_path):
    python = str(tmp_path / "bin/python")
    assert uv("venv", "--python", sys.executable, str(tmp_path)).returncode == 0
    install = [word for word in INSTALL if "bytecode" not in word]
    installed = uv(*install, "--python", python, "scib-metrics==0.5.10", "jax==0.10.2", "pandas<3")
    assert installed.returncode == 0, installed.stderr
    given = json.dumps([POINTS.tolist(), TYPES.tolist(), BATCHES.tolist()])
    printed = subprocess.check_output([python, "-c", SCIB], input=given, text=True)
    ours = {
        "label_silhouette": integration.label_silhouette(POINTS, TYPES),
        "batch_silhouette": integration.batch_silhouette(POINTS, TYPES, BATCHES),
        "ilisi": integration.lisi(POINTS, BATCHES),
        "clisi": 1 - integration.lisi(POINTS, TYPES),
        "connectivity": integration.connectivity(POINTS, TYPES),
    }
    assert ours == pytest.approx(json.loads(printed.splitlines()[-1]), abs=1e-3)


def inverse_simpson_index(distances, batches):
    """Of one cell's neighbours, under weights with a perplexity of 30."""
    rate = brentq(lambda rate: stats.entropy(np.exp(-rate * distances)) - np.log(30), 0, 100)
    shares = np.bincount(batches, np.exp(-rate * distances))
    return shares.sum() ** 2 / np.sum(shares**2)


def test_lisi_cell_by_cell():
    distances, nearest = NearestNeighbors(n_neighbors=89).fit(POINTS).kneighbors()
    indices = list(map(inverse_simpson_index, distances, BATCHES[nearest]))
    expected = (np.median(indices) - 1) / 2
    assert integration.lisi(POINTS, BATCHES) == pytest.approx(expected, abs=1e-6)


def test_the_lisi_of_types_that_collapse_to_points_is_zero():
    assert integration.lisi(np.eye(2)[TYPES % 2], TYPES % 2) == pytest.approx(0, abs=1e-9)


def test_the_batches_silhouette_leaves_out_a_type_of_one_batch():
    by_type = [
        1 - np.abs(silhouette_samples(POINTS[is_of_type], BATCHES[is_of_type])).mean()
        for is_of_type in (TYPES == 0, TYPES == 1, TYPES == 2)
    ]
    assert integration.batch_silhouette(POINTS, TYPES, BATCHES) == pytest.approx(np.mean(by_type))


def test_a_type_in_two_distant_parts_is_as_connected_as_its_larger_one():
    places = np.concatenate([np.arange(60.0), 1000 + np.arange(20), 2000 + np.arange(40)])
    types = np.repeat([0, 1], [80, 40])
    assert integration.connectivity(places[:, None], types) == pytest.approx((0.75 + 1) / 2)


def test_the_error_across_batches_leaves_out_a_type_that_the_others_lack():
    mistakes = []
    for batch in range(3):
        is_other = batch != BATCHES
        is_asked = ~is_other & (TYPES != 3)
        voters = KNeighborsClassifier(15).fit(POINTS[is_other], TYPES[is_other])
        mistakes.extend(voters.predict(POINTS[is_asked]) != TYPES[is_asked])
    assert np.mean(mistakes) > 0
    assert integration.error_across_batches(POINTS, TYPES, BATCHES) == np.mean(mistakes)


def test_the_purity_is_that_of_scikit_learns_neighbours():
    nearest = NearestNeighbors(n_neighbors=15).fit(POINTS).kneighbors(return_distance=False)
    expected = np.mean(TYPES[nearest[TYPES == 3]] == 3)
    assert integration.purity(POINTS, TYPES == 3) == pytest.approx(expected)


def test_a_sorted_sample_is_scored_by_the_votes_for_its_own_cells():
    is_kept = (BATCHES != 1) | (TYPES == 0)
    points = POINTS[is_kept]
    types = TYPES[is_kept]
    is_sorted = BATCHES[is_kept] == 1
    votes = (
        KNeighborsClassifier(15)
        .fit(points[~is_sorted], types[~is_sorted])
        .predict(points[is_sorted])
    )
    rows = measured(
        "integration",
        "integration",
        embedding=points,
        labels=types,
        subsample=SimpleNamespace(batches=np.where(is_sorted, "sorted", "whole")),
        lacking_type="",
        sorted_batch="sorted",
    )
    assert by_metric(rows) == {"sorted_sample_error": np.mean(votes != 0)}
    assert np.mean(votes != 0) > 0
