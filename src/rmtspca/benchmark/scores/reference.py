"""The noise reduction, which is measured against the outlier eigenspace of more cells."""

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import squared_distance


def noise_reduction(loadings: Array, unpenalised: Array, reference: Array) -> float:
    """Return the share of PCA's squared distance from the reference that the loadings remove.

    That is the paper's 1 − d²(Q, W_full) / d²(W, W_full), where Q are the loadings, W is PCA's
    `unpenalised` basis, and W_full is the `reference`. All are genes × components. Q is cut, or
    padded with zeros, to as many components as W has, so that a lost one counts as a right angle.
    """
    n_compared = min(loadings.shape[1], unpenalised.shape[1])
    compared = np.zeros_like(unpenalised)
    compared[:, :n_compared] = loadings[:, :n_compared]
    return 1 - squared_distance(compared, reference) / squared_distance(unpenalised, reference)
