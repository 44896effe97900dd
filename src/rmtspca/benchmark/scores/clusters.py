"""Leiden clusters of an embedding as scanpy's tutorial finds them, and their agreement with the cell types.

Importing scanpy and compiling its neighbour search would take several times as long as all of a job's scoring. A
test holds the graph to scanpy's, and the two indices to scikit-learn's.
"""

import random
import sys
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import comb, entr

from rmtspca.benchmark.scores.knn import umap_weights
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.neighbours import nearest_neighbours

RESOLUTIONS = (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0)
NEIGHBOURS = 15  # scanpy's default, which counts the cell itself


def neighbour_graph(embedding: Array) -> Matrix:
    """UMAP's symmetric weights."""
    n_cells, count = len(embedding), min(NEIGHBOURS, len(embedding))
    nearest, distances = nearest_neighbours(embedding, count - 1)
    weights, starts = umap_weights(distances, np.log2(count)), np.arange(n_cells + 1) * (count - 1)
    directed = sparse.csr_matrix((weights.ravel(), nearest.ravel(), starts), (n_cells, n_cells))
    return directed + directed.T - directed.multiply(directed.T)


def leiden_clusters(graph: Matrix, resolutions: tuple[float, ...], seed: int) -> dict[float, Array]:
    igraph, edges = _igraph(), sparse.triu(graph).tocoo()
    network = igraph.Graph(graph.shape[0], np.column_stack([edges.row, edges.col]).tolist())
    igraph.set_random_number_generator(random.Random(seed))
    return {
        resolution: np.array(
            network.community_leiden("modularity", edges.data.tolist(), resolution).membership
        )
        for resolution in resolutions
    }


def _igraph() -> Any:
    """It imports pyplot wherever it can, which takes longer than the clustering. So Matplotlib is hidden meanwhile."""
    modules: dict[str, Any] = sys.modules
    modules.setdefault("matplotlib", None)
    try:
        import igraph
    finally:
        if modules["matplotlib"] is None:
            del modules["matplotlib"]
    return igraph


def agreement(labels: Array, clusters: Array) -> dict[str, float]:
    """The adjusted Rand index, and the mutual information over the mean of the two entropies."""
    types = np.unique(labels, return_inverse=True)[1]
    both = sparse.coo_matrix((np.ones(types.size), (types, clusters))).tocsr().data
    sizes = (both, np.bincount(types), np.bincount(clusters))
    together, in_types, in_clusters = (comb(size, 2).sum() for size in sizes)
    by_chance, most = in_types * in_clusters / comb(types.size, 2), (in_types + in_clusters) / 2
    joint, of_types, of_clusters = (entr(size / types.size).sum() for size in sizes)
    return {
        "ari": float((together - by_chance) / (most - by_chance)) if most != by_chance else 1.0,
        "nmi": float(2 - 2 * joint / (of_types + of_clusters)) if joint else 1.0,
    }
