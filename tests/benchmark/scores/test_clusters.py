"""Leiden clusters, against scanpy's tutorial run as a user would run it."""

import inspect
import os

import numpy as np
import pytest
import scanpy
from sklearn.metrics import adjusted_rand_score

from rmtspca.benchmark.scores.clusters import DEFAULT_RESOLUTION, leiden_clusters, stop_worker
from support.scored import POINTS, TYPES, measured


@pytest.mark.slow  # scanpy compiles UMAP
def test_the_clusters_at_the_default_resolution_are_those_of_scanpys_tutorial():
    adata = scanpy.AnnData(POINTS)
    scanpy.pp.neighbors(adata, use_rep="X")
    scanpy.tl.leiden(adata, flavor="igraph", n_iterations=2)
    ours = leiden_clusters(POINTS, seed=0)[DEFAULT_RESOLUTION]
    assert adjusted_rand_score(adata.obs["leiden"], ours) == 1


def test_the_time_of_the_worker_is_counted_once_it_is_stopped():
    leiden_clusters(POINTS, seed=0)
    before = os.times().children_user
    stop_worker()
    assert os.times().children_user > before


def test_the_default_resolution_is_scanpys():
    assert (
        inspect.signature(scanpy.tl.leiden).parameters["resolution"].default == DEFAULT_RESOLUTION
    )


def test_the_grid_finds_the_types_and_not_in_noise():
    noise = np.random.default_rng(1).normal(size=POINTS.shape)
    rows = measured(
        "clustering", "clustering", embedding=noise + 5 * np.eye(5)[TYPES], labels=TYPES
    )
    assert [row["resolution"] for row in rows] == [0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0]
    assert max(row["ari"] for row in rows) > 0.9 > rows[-1]["ari"]
    rows = measured("clustering", "clustering", embedding=noise, labels=TYPES)
    assert max(row["ari"] for row in rows) < 0.05
