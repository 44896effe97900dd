"""Whether new cells lie further from a reference's cells of their own kind than chance explains.

The *landmarks* are the scores of a sample of the reference's cells. Like the new cells' scores,
they are cells × components. The limits below are empirical.
"""

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.soft_clusters import bisected, squared_distances

MAX_CLUSTERS = 32
LEAST_PER_CLUSTER = 50  # landmarks, on average
# In variances of a cluster. New cells of a fitted batch have a shift too, since fitted cells lie
# a little further out along the components that they helped to find.
LEAST_SQUARED_SHIFT = 2.0
STANDARD_ERRORS = 4  # by which the shift must pass that
# No variance counts for less than this share of the largest, plus TINY, so all can be divided by.
LEAST_VARIANCE_SHARE = 1e-9
TINY = 1e-30


def is_shifted(scores: Array, landmarks: Array) -> bool:
    """Return whether the cells are clearly shifted against the landmarks."""
    shift, standard_error = squared_shift(scores, landmarks)
    return bool(shift > LEAST_SQUARED_SHIFT + STANDARD_ERRORS * standard_error)


def squared_shift(scores: Array, landmarks: Array) -> tuple[float, float]:
    """Return the cells' squared shift against the landmarks, and its standard error by chance.

    In each cluster of the landmarks, it is the squared Mahalanobis distance between the two means,
    less what sampling adds. The result is the mean of that over the cells. The metric comes from
    the covariance within all clusters together.
    """
    centres = bisected(landmarks, min(MAX_CLUSTERS, len(landmarks) // LEAST_PER_CLUSTER))
    landmark_clusters = squared_distances(landmarks, centres).argmin(axis=1)
    cell_clusters = squared_distances(scores, centres).argmin(axis=1)
    whitening = _whitening(landmarks - centres[landmark_clusters])

    total = 0.0
    variance = 0.0
    for cluster in np.unique(cell_clusters):
        old = landmarks[landmark_clusters == cluster] @ whitening
        new = scores[cell_clusters == cluster] @ whitening
        if min(len(old), len(new)) < 2:  # too few for a variance, so these cells count as unshifted
            continue
        squared_gap = np.sum((old.mean(axis=0) - new.mean(axis=0)) ** 2)
        by_chance = _variance_of_mean(old) + _variance_of_mean(new)
        total += len(new) * (squared_gap - by_chance)
        # By chance the squared gap is about a scaled chi-square, with one degree of freedom for
        # each of the k components. With the mean m, that has the variance 2m² / k.
        variance += 2 * (len(new) * by_chance) ** 2 / scores.shape[1]
    return total / len(scores), np.sqrt(variance) / len(scores)


def _whitening(residuals: Array) -> Array:
    """Return the map that gives the residuals unit covariance."""
    variances, axes = np.linalg.eigh(residuals.T @ residuals / len(residuals))
    least_variance = LEAST_VARIANCE_SHARE * variances.max() + TINY
    return axes / np.sqrt(np.maximum(variances, least_variance))


def _variance_of_mean(points: Array) -> float:
    """Return the expected squared error of the points' mean."""
    return float(points.var(axis=0, ddof=1).sum() / len(points))
