"""How well an embedding holds the cell types."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.knn import draw_bootstraps, out_of_bag_errors
from rmtspca.linalg.matrices import Array, blocks


def classification_rows(
    embedding: Array, labels: Array, settings: dict[str, Any], seed: int
) -> list[dict[str, Any]]:
    """The nine out-of-bag errors, over the cell types that are large enough."""
    _, types, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    large = sizes >= settings["min_type_size"]
    kept = large[types]
    if large.sum() < 2 or kept.sum() <= max(settings["neighbours"]):
        raise Skip(
            f"Only {large.sum()} cell type(s), with {kept.sum()} cells, have {settings['min_type_size']} cells "
            f"or more among the {len(labels)} that are scored. That is too few to classify."
        )
    bootstraps = draw_bootstraps(int(kept.sum()), settings["bootstraps"], seed)
    errors = out_of_bag_errors(embedding[kept], types[kept], bootstraps, settings["neighbours"])
    return [
        {"weights": weights, "neighbours": k, "error": error}
        for (weights, k), error in errors.items()
    ]


def silhouette(embedding: Array, labels: Array) -> float:
    return float(silhouettes(embedding, labels).mean())


def silhouettes(embedding: Array, labels: Array) -> Array:
    """scikit-learn's `silhouette_samples`. Importing that would take longer than all of a job's scoring."""
    _, types, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if not 1 < sizes.size < labels.size:
        raise Skip("A silhouette needs at least two cell types, and fewer types than cells.")
    members = (types[:, None] == np.arange(sizes.size)).astype(np.float64)
    totals = np.vstack(
        [cdist(embedding[part], embedding) @ members for part in blocks(labels.size, labels.size)]
    )
    within = totals[members > 0] / np.maximum(sizes[types] - 1, 1)
    between = np.where(members > 0, np.inf, totals / sizes).min(axis=1)
    larger = np.maximum(within, between)
    defined = (sizes[types] > 1) & (larger > 0)
    return np.where(defined, (between - within) / np.where(defined, larger, 1), 0)
