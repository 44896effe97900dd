"""Löwdin's orthogonalisation of loadings that change little from one call to the next."""

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import lowdin

LARGEST_ERROR = 1e-2  # the summed squares of I − LᵀL, up to which two corrections will do


class WarmLowdin:
    """Corrects the last inverse root by two Newton steps, which take six small products in place of a dozen.

    The error that is left is a small share of the change since the last call, so it vanishes as the loadings converge.
    """

    def __init__(self, rank: int) -> None:
        self._inverse_root: Array = np.zeros((rank, rank), np.float32)
        self._identity = np.eye(rank, dtype=np.float32)

    def __call__(self, loadings: Array) -> Array:
        overlaps = loadings.T @ loadings
        error = self._error(overlaps)
        if np.vdot(error, error) < LARGEST_ERROR:
            self._correct(error)
            self._correct(self._error(overlaps))
            return loadings @ self._inverse_root
        values, vectors = np.linalg.eigh(overlaps.astype(np.float64))
        if values[0] < values[-1] / 16:  # the Newton step diverges beyond a ratio of 34
            self._inverse_root[:] = 0
            return lowdin(loadings)
        self._inverse_root[:] = vectors / np.sqrt(values) @ vectors.T
        return loadings @ self._inverse_root

    def _error(self, overlaps: Array) -> Array:
        return self._identity - self._inverse_root @ overlaps @ self._inverse_root

    def _correct(self, error: Array) -> None:
        correction = self._inverse_root @ error
        self._inverse_root += (correction + correction.T) / 4
