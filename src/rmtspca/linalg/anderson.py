"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from rmtspca.linalg.matrices import Array


class Anderson:
    """Proposes the mix of the last few steps whose residual is least. After a worse step it starts afresh."""

    def __init__(self, memory: int = 6) -> None:
        self._memory = memory
        self._images: list[Array] = []
        self._residuals: list[Array] = []

    def next(self, point: Array, image: Array) -> Array:
        residual = image - point
        if len(self._images) > 1 and not np.sum(residual**2) < 2 * np.sum(self._residuals[-1] ** 2):
            fallback, self._images, self._residuals = self._images[-1], [], []
            return fallback
        self._images, self._residuals = (
            [*self._images, image][-self._memory :],
            [*self._residuals, residual][-self._memory :],
        )
        if len(self._images) == 1 or not np.isfinite(residual).all():
            return image
        changes = np.diff(self._residuals, axis=0)
        overlaps, pull = (
            np.einsum("in,jn->ij", changes, changes),
            np.einsum("in,n->i", changes, residual),
        )
        weights = np.linalg.lstsq(overlaps, pull, rcond=1e-12)[0]
        return image - np.clip(np.einsum("i,in->n", weights, np.diff(self._images, axis=0)), -1, 1)
