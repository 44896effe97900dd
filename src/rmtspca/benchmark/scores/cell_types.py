"""How well an embedding keeps the cell types apart.

An `embedding` is cells × components, and `labels` has the type of each cell.
"""

from typing import Any

import numpy as np

from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.knn import draw_bootstraps, out_of_bag_errors
from rmtspca.linalg.matrices import Array

# A type with fewer cells is left out of a balanced score, as one cell would swing its accuracy.
LEAST_BALANCED_TYPE_SIZE = 5


def classification_rows(
    embedding: Array, labels: Array, settings: dict[str, Any], seed: int
) -> list[dict[str, Any]]:
    """Return the out-of-bag k-NN error for each weighting and number of neighbours.

    `settings` is the config's `classifiers`. Cells of a type that is smaller than its
    `min_type_size` are left out, as in the paper's Figure 3. If too few remain, it raises `Skip`.
    """
    _, types, type_sizes = np.unique(labels, return_inverse=True, return_counts=True)
    is_large_type = type_sizes >= settings["min_type_size"]
    is_kept = is_large_type[types]
    n_kept = int(is_kept.sum())
    if is_large_type.sum() < 2 or n_kept <= max(settings["neighbours"]):
        raise Skip(
            f"Only {is_large_type.sum()} cell type(s), with {n_kept} cells, have "
            f"{settings['min_type_size']} cells or more among the {len(labels)} that are scored. "
            "That is too few to classify."
        )
    bootstraps = draw_bootstraps(n_kept, settings["bootstraps"], seed)
    errors = out_of_bag_errors(
        embedding[is_kept], types[is_kept], bootstraps, settings["neighbours"]
    )
    return [
        {"weights": weighting, "neighbours": k, "error": error}
        for (weighting, k), error in errors.items()
    ]


def balanced_accuracy(truth: Array, guesses: Array) -> float:
    """Return the share of a type's cells that are guessed right, averaged over the types.

    Types of fewer than five cells are left out. If all are that small, the largest count.
    """
    _, types, type_sizes = np.unique(truth, return_inverse=True, return_counts=True)
    n_right = np.bincount(types[guesses == truth], minlength=type_sizes.size)
    recalls = n_right / type_sizes
    least_size = min(LEAST_BALANCED_TYPE_SIZE, type_sizes.max())
    return float(recalls[type_sizes >= least_size].mean())


def silhouette(embedding: Array, labels: Array) -> float:
    """Return the mean silhouette of the cells by their types, from −1 to 1."""
    from sklearn.metrics import silhouette_score

    if not 1 < np.unique(labels).size < labels.size:
        raise Skip("A silhouette needs at least two cell types, and fewer types than cells.")
    return float(silhouette_score(embedding, labels))
