"""The noise reduction, which is measured against the outlier eigenspace of more cells."""

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import squared_distance


def noise_reduction(loadings: Array, unpenalised: Array, reference: Array) -> float:
    """1 − d²(Q, W_ref)/d²(W, W_ref), with Q cut or padded to W's k columns so that the two compare."""
    fitted = np.zeros_like(unpenalised)
    fitted[:, : loadings.shape[1]] = loadings[:, : unpenalised.shape[1]]
    return 1 - squared_distance(fitted, reference) / squared_distance(unpenalised, reference)
