"""How well the cells of a query were labelled."""

import numpy as np

from rmtspca.linalg.matrices import Array

LEAST_TYPE_SIZE = 5


def accuracies(truth: Array, guess: Array) -> dict[str, float]:
    """The share of cells that are right, and its mean over the types of five cells or more."""
    _, types, sizes = np.unique(truth, return_inverse=True, return_counts=True)
    recalls = (np.bincount(types, guess == truth) / sizes)[
        sizes >= min(LEAST_TYPE_SIZE, sizes.max())
    ]
    return {"accuracy": float(np.mean(guess == truth)), "balanced_accuracy": float(recalls.mean())}


def auc(novel: Array, known: Array) -> float:
    """The chance that a cell of the type that the reference lacks scores higher than one of a type that it has."""
    known = np.sort(known)
    below = np.searchsorted(known, novel, "left") + np.searchsorted(known, novel, "right")
    return float(below.mean() / (2 * known.size))
