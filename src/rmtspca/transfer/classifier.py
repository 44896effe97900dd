"""The probability of each label, from a logistic regression on the reference's embedding."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from rmtspca.decomposition.scores import typical_length
from rmtspca.embedding.batches import evenly_spaced, members_of
from rmtspca.linalg.matrices import Array

CELLS_PER_LABEL = 300  # at the most; this bounds the time, and the size of a saved reference
# The inverse of the ridge, for points of typical length 1. The errors hardly depend on it. Between
# 15 and 50, the probabilities matched the share of right labels in other batches.
INVERSE_RIDGE = 25
MAX_STEPS = 1000  # of the regression's solver


def training_cells(codes: Array) -> Array:
    """Return the sorted positions of up to `CELLS_PER_LABEL` cells of each label.

    `codes` number the labels from 0, and are −1 for cells without one.
    """
    labelled = np.flatnonzero(codes >= 0)
    chosen = [evenly_spaced(cells, CELLS_PER_LABEL) for cells in members_of(codes[labelled])]
    return labelled[np.sort(np.concatenate(chosen))]


def label_probabilities(known: Array, codes: Array, points: Array) -> Array:
    """Return points × labels, for the labels that `codes` gives to the `known` points, in order.

    The result holds probabilities. `known` is the embedding of the labelled cells (the reference),
    and `points` that of the new ones (the query), both as cells × components. Every label weighs
    the same, since a type that is rare in the reference may be common in the query. A point's
    result does not depend on the other points.
    """
    if np.unique(codes).size == 1:  # scikit-learn refuses a single label
        return np.ones((len(points), 1))
    unit = typical_length(known - known.mean(axis=0)) or 1.0
    model = LogisticRegression(C=INVERSE_RIDGE, class_weight="balanced", max_iter=MAX_STEPS)
    return model.fit(known / unit, codes).predict_proba(points / unit)
