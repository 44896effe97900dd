"""Leiden clusters and the balanced error, against scanpy and scikit-learn."""

import runpy
from types import SimpleNamespace

import anndata
import numpy as np
import pytest
import scanpy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import (
    adjusted_rand_score,
    balanced_accuracy_score,
    normalized_mutual_info_score,
)
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.clusters import agreement, leiden_clusters, neighbour_graph
from support.runs import ROOT

LABELS = np.repeat(["a", "b", "c", "rare", "too rare"], [120, 100, 68, 9, 3])
POINTS = (
    np.random.default_rng(0).normal(size=(300, 5))
    + 4 * np.eye(5)[np.unique(LABELS, return_inverse=True)[1]]
)


def measured(file, name, embedding=POINTS, labels=LABELS):
    function = runpy.run_path(str(ROOT / f"rules/metrics/{file}.py"))[name]
    return function(SimpleNamespace(embedding=embedding, labels=labels, seed=0))


@pytest.mark.slow  # scanpy compiles its neighbour search
def test_the_graph_and_its_clusters_are_scanpys():
    adata = anndata.AnnData(POINTS)
    scanpy.pp.neighbors(adata, use_rep="X")
    scanpy.tl.leiden(adata, 0.3, flavor="igraph", n_iterations=2)
    graph = neighbour_graph(POINTS)
    assert graph.toarray() == pytest.approx(adata.obsp["connectivities"].toarray(), abs=1e-4)
    assert adjusted_rand_score(adata.obs["leiden"], leiden_clusters(graph, (0.3,), 0)[0.3]) > 0.98


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=60))
def test_ari_and_nmi_are_scikit_learns(pairs):
    labels, clusters = np.array(pairs).T
    expected = {
        "ari": adjusted_rand_score(labels, clusters),
        "nmi": normalized_mutual_info_score(labels, clusters),
    }
    assert agreement(labels, clusters) == pytest.approx(expected, abs=1e-9)


def test_the_grid_finds_the_types_and_not_in_noise():
    rows = measured("clustering", "clustering")
    assert [row["resolution"] for row in rows] == [0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0]
    assert max(row["ari"] for row in rows) > 0.9 > rows[-1]["ari"]
    noise = np.random.default_rng(1).normal(size=POINTS.shape)
    assert max(row["ari"] for row in measured("clustering", "clustering", noise)) < 0.05


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
def test_the_balanced_error_is_scikit_learns():
    points = POINTS + np.random.default_rng(1).normal(0, 1.5, POINTS.shape)
    votes = cross_val_predict(
        KNeighborsClassifier(10, weights="distance"), points, LABELS, cv=LeaveOneOut()
    )
    counted = LABELS != "too rare"
    expected = 1 - balanced_accuracy_score(LABELS[counted], votes[counted])
    assert measured("classification_balanced", "balanced_error", points) == pytest.approx(expected)
    assert expected > np.mean(votes != LABELS)


@pytest.mark.parametrize(
    ("file", "name"), [("clustering", "clustering"), ("classification_balanced", "balanced_error")]
)
def test_one_cell_type_is_skipped(file, name):
    with pytest.raises(Skip):
        measured(file, name, labels=np.full(300, "a"))
