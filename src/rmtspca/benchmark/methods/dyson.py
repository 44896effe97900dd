"""The Dyson Equalizer of Landa and Kluger, written from their Algorithm 1."""

import numpy as np

from rmtspca.linalg.matrices import Array


def dyson_scales(Y: Array) -> tuple[Array, Array]:
    """Row and column factors that give the noise in Y unit variance, on average, in every row and column.

    They come from the diagonal of the resolvent at iη, where η is the median singular value.
    """
    if Y.shape[0] > Y.shape[1]:
        columns, rows = dyson_scales(Y.T)
        return rows, columns
    squares, left = np.linalg.eigh(Y @ Y.T)
    squares = np.maximum(squares, 0)
    eta = float(np.median(np.sqrt(squares)))
    row_resolvent = left**2 @ (eta / (squares + eta**2))
    # Yᵀ·left holds the right singular vectors times their singular values, so no zero is divided by.
    column_resolvent = (1 - (Y.T @ left) ** 2 @ (1 / (squares + eta**2))) / eta

    def scale(resolvent: Array) -> Array:
        variance = (1 / resolvent - eta) / np.sqrt(resolvent.size - eta * resolvent.sum())
        usable = variance > 1e-12 * variance.max()
        return np.where(usable, 1 / np.sqrt(np.where(usable, variance, 1)), 0)

    return scale(row_resolvent), scale(column_resolvent)
