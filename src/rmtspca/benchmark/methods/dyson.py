"""The Dyson Equalizer of Landa and Kluger, written from their Algorithm 1."""

import numpy as np

from rmtspca.linalg.matrices import Array

ROUNDING = 1e-12  # a variance under this share of the largest is taken for zero


def dyson_scales(Y: Array) -> tuple[Array, Array]:
    """Return row and column factors that give the noise in Y unit variance in each row and column.

    With Y = U Σ Vᵀ and η its median singular value, they come from the diagonal of the resolvent
    at iη: Σₖ Uᵢₖ² η / (σₖ² + η²) for row i, and 1/η − Σₖ Vⱼₖ² σₖ² / (η (σₖ² + η²)) for column j.
    """
    if Y.shape[0] > Y.shape[1]:
        column_scale, row_scale = dyson_scales(Y.T)
        return row_scale, column_scale
    squared_values, left = np.linalg.eigh(Y @ Y.T)
    squared_values = np.maximum(squared_values, 0)
    eta = float(np.median(np.sqrt(squared_values)))
    row_resolvent = left**2 @ (eta / (squared_values + eta**2))
    weighted_right = Y.T @ left  # V Σ, so that no singular value of zero is divided by
    column_resolvent = (1 - weighted_right**2 @ (1 / (squared_values + eta**2))) / eta
    return _scale_from(row_resolvent, eta), _scale_from(column_resolvent, eta)


def _scale_from(resolvent: Array, eta: float) -> Array:
    """Return 1 / √v, or 0 where v is 0, for v = (1/g − η) / √(n − η Σg) and the diagonal g.

    An entry's noise variance is the v of its row times that of its column.
    """
    variance = (1 / resolvent - eta) / np.sqrt(resolvent.size - eta * resolvent.sum())
    usable = variance > ROUNDING * variance.max()
    scale = np.zeros_like(variance)
    scale[usable] = 1 / np.sqrt(variance[usable])
    return scale
