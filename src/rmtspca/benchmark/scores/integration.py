"""What an embedding keeps of the cell types, and how well it mixes the batches.

The silhouettes, the LISIs and the connectivity follow scib-metrics (Luecken et al. 2022), and a
test holds them to that package. It cannot be used here, as it needs JAX and an older pandas.

An `embedding` is cells × components. `labels`, `batches` and each mask have a value for each cell.
"""

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root
from scipy.sparse.csgraph import connected_components

from rmtspca.benchmark.scores.cell_types import silhouette
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.neighbours import nearest_neighbours

NEIGHBOURS = 15  # scanpy's default, which scib-metrics takes for the connectivity
LISI_NEIGHBOURS = 90  # as in scib-metrics
NEIGHBOURS_PER_PERPLEXITY = 3  # as in scib-metrics
LEAST_VOTERS = 8  # cells of a type, without which it cannot have a majority of the 15 neighbours
# From weights that are all equal to weights that are all on the nearest neighbour.
LOG_RATE_BRACKET = (-20.0, 40.0)


def label_silhouette(embedding: Array, labels: Array) -> float:
    """Return the silhouette of the cell types, rescaled to lie between 0 and 1."""
    return (silhouette(embedding, labels) + 1) / 2


def batch_silhouette(embedding: Array, labels: Array, batches: Array) -> float:
    """Return the mean of 1 − |silhouette of the batches| within a type, averaged over the types.

    A type is left out if only one batch has it, or if no batch has two of its cells. If every type
    is, the score is NaN.
    """
    from sklearn.metrics import silhouette_samples

    by_type = []
    for cell_type in np.unique(labels):
        is_of_type = labels == cell_type
        if 1 < np.unique(batches[is_of_type]).size < is_of_type.sum():
            silhouettes = silhouette_samples(embedding[is_of_type], batches[is_of_type])
            by_type.append(1 - np.abs(silhouettes).mean())
    return float(np.mean(by_type)) if by_type else np.nan


def lisi(embedding: Array, groups: Array) -> float:
    """Return the median local inverse Simpson index, from 0 for one group to 1 for all of them.

    A cell's index is 1 / Σ p², where p is each group's share of its neighbours' weights
    (Korsunsky et al. 2019). The score is (median − 1) / (number of groups − 1). scib's iLISI is
    this score of the batches, and its cLISI is one minus this score of the cell types.
    """
    group_names, group_codes = np.unique(groups, return_inverse=True)
    count_with_self = min(LISI_NEIGHBOURS, len(embedding))
    nearest, distances = nearest_neighbours(embedding, count_with_self - 1)
    weights = _weights_of_perplexity(distances, count_with_self // NEIGHBOURS_PER_PERPLEXITY)
    simpson_indices = np.zeros(len(embedding))
    for code in range(group_names.size):
        simpson_indices += np.sum(weights, axis=1, where=group_codes[nearest] == code) ** 2
    return float((np.median(1 / simpson_indices) - 1) / (group_names.size - 1))


def _weights_of_perplexity(distances: Array, perplexity: int) -> Array:
    """Return weights ∝ exp(−rate · distance), at the rate that gives each row this perplexity.

    `distances` and the weights are cells × neighbours, nearest first. A row of weights w sums to 1,
    and its perplexity is exp(−Σ w log w).
    """
    # Each row is mapped onto 0 to 1. That only rescales its rate, so one bracket serves all rows.
    gaps = distances - distances[:, :1]
    ranges = gaps[:, -1:]
    relative_gaps = gaps / np.where(ranges > 0, ranges, 1)

    def weights_at(log_rates: Array, cells: Array) -> Array:
        return special.softmax(-np.exp(log_rates)[:, None] * relative_gaps[cells], axis=1)

    def excess_entropy(log_rates: Array, cells: Array) -> Array:
        return special.entr(weights_at(log_rates, cells)).sum(axis=1) - np.log(perplexity)

    all_cells = np.arange(len(distances))
    # SciPy drops the rows that are done from `args` too, so `cells` says which ones are left.
    root = find_root(excess_entropy, LOG_RATE_BRACKET, args=(all_cells,))
    # No rate is high enough where more neighbours than the perplexity tie for the nearest.
    log_rates = np.where(root.success, root.x, LOG_RATE_BRACKET[1])
    return weights_at(log_rates, all_cells)


def connectivity(embedding: Array, labels: Array) -> float:
    """Return the share of a type's cells that hang together, averaged over the types.

    The graph of all cells' neighbours is cut down to one type, and its largest strongly connected
    part counts.
    """
    from sklearn.neighbors import kneighbors_graph

    count_with_self = min(NEIGHBOURS, labels.size)
    graph = kneighbors_graph(embedding, count_with_self - 1)
    by_type = []
    for cell_type in np.unique(labels):
        is_of_type = labels == cell_type
        _, parts = connected_components(graph[is_of_type][:, is_of_type], connection="strong")
        by_type.append(np.bincount(parts).max() / parts.size)
    return float(np.mean(by_type))


def mistakes_in_batch(embedding: Array, labels: Array, is_in_batch: Array) -> Array:
    """Say for each cell of one batch whether the 15 nearest cells of the others vote wrongly.

    A cell is left out if the other batches have too few of its type to win the vote.
    """
    from sklearn.neighbors import KNeighborsClassifier

    other_labels = labels[~is_in_batch]
    types, type_sizes = np.unique(other_labels, return_counts=True)
    is_asked = is_in_batch & np.isin(labels, types[type_sizes >= LEAST_VOTERS])
    if not is_asked.any():
        return np.array([], bool)
    voters = KNeighborsClassifier(min(NEIGHBOURS, other_labels.size))
    voters.fit(embedding[~is_in_batch], other_labels)
    return voters.predict(embedding[is_asked]) != labels[is_asked]


def error_across_batches(embedding: Array, labels: Array, batches: Array) -> float:
    """Return the share of cells to which the nearest cells of other batches give a wrong type.

    Only the cells that `mistakes_in_batch` asks count. If there are none, the share is NaN.
    """
    mistakes = np.concatenate(
        [mistakes_in_batch(embedding, labels, batches == batch) for batch in np.unique(batches)]
    )
    return float(mistakes.mean()) if mistakes.size else np.nan


def purity(embedding: Array, is_of_type: Array) -> float:
    """Return the share of the neighbours of one type's cells that are of that type too.

    A cell has 15 neighbours, or as many as there are other cells of its type if that is fewer.
    """
    others_of_type = int(is_of_type.sum()) - 1
    nearest, _ = nearest_neighbours(embedding, min(NEIGHBOURS, others_of_type))
    return float(is_of_type[nearest[is_of_type]].mean())
