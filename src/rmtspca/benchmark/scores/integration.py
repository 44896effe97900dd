"""What an embedding keeps of the cell types, and how well it mixes the batches. Every score but the error rises to 1.

The silhouettes, the LISIs and the connectivity are those of scib-metrics, which a test holds them to. That package
itself needs JAX, and would compile for longer than the methods run.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.special import entr, softmax

from rmtspca.benchmark.scores.cell_types import silhouettes
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.neighbours import nearest_neighbours

NEIGHBOURS, LISI_NEIGHBOURS = 15, 90  # both count the cell itself, where scib-metrics does
LEAST_ELSEWHERE = 8  # cells of a type in the other batches, for them to win a vote


def batch_silhouette(embedding: Array, labels: Array, batches: Array) -> float:
    """One minus the size of the batches' silhouette within a type, averaged over the types that several share."""
    types = [labels == kind for kind in np.unique(labels)]
    shared = [own for own in types if 1 < np.unique(batches[own]).size < own.sum()]
    return float(
        np.mean(
            [1 - np.abs(silhouettes(embedding[own], batches[own])).mean() for own in shared]
            or [np.nan]
        )
    )


def lisi(embedding: Array, groups: Array) -> float:
    """The effective number of groups around the median cell, scaled so that 0 is one group and 1 is all of them."""
    count, codes = min(LISI_NEIGHBOURS, len(embedding)), np.unique(groups, return_inverse=True)[1]
    nearest, distances = nearest_neighbours(embedding, count - 1)
    # Each cell's weights fall with distance at the rate that gives them a perplexity of a third of the neighbours.
    scale, bounds = (
        np.maximum(np.ptp(distances, axis=1), 1e-300),
        np.tile([[-20.0], [40.0]], len(distances)),
    )
    for _ in range(40):
        weights = softmax(
            -distances * (np.exp(middle := bounds.mean(axis=0)) / scale)[:, None], axis=1
        )
        bounds[
            (entr(weights).sum(axis=1) < np.log(count // 3)).astype(int), np.arange(middle.size)
        ] = middle
    shares = np.stack(
        [(weights * (codes[nearest] == code)).sum(axis=1) for code in range(codes.max() + 1)]
    )
    return float((np.median(1 / np.sum(shares**2, axis=0)) - 1) / codes.max())


def connectivity(embedding: Array, labels: Array) -> float:
    """The share of a type's cells in the largest part of its own graph of neighbours, averaged over the types."""
    nearest = nearest_neighbours(embedding, count := min(NEIGHBOURS, labels.size) - 1)[0]
    graph = sparse.csr_matrix(
        (np.ones(nearest.size), nearest.ravel(), np.arange(labels.size + 1) * count),
        (labels.size,) * 2,
    )
    types = [labels == kind for kind in np.unique(labels)]
    parts = [connected_components(graph[own][:, own], connection="strong")[1] for own in types]
    return float(np.mean([np.bincount(part).max() / part.size for part in parts]))


def error_across_batches(embedding: Array, labels: Array, batches: Array) -> float:
    """The error of a vote of the 15 nearest cells of the other batches, over the cells whose type those have."""
    codes, wrong = np.unique(labels, return_inverse=True)[1], []
    for batch in np.unique(batches):
        other = batches != batch
        for cell in np.flatnonzero(
            ~other
            & (np.bincount(codes[other], minlength=codes.max() + 1) >= LEAST_ELSEWHERE)[codes]
        ):
            nearest = np.argsort(cdist(embedding[[cell]], embedding)[0, other])[:NEIGHBOURS]
            wrong.append(np.bincount(codes[other][nearest]).argmax() != codes[cell])
    return float(np.mean(wrong or [np.nan]))


def purity(embedding: Array, is_of_type: Array) -> float:
    """The share of a type's cells' neighbours that are of that type too. A small type has fewer neighbours."""
    nearest = nearest_neighbours(embedding, min(NEIGHBOURS, int(is_of_type.sum()) - 1))[0]
    return float(is_of_type[nearest[is_of_type]].mean())
