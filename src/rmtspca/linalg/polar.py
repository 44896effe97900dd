"""Löwdin's orthogonalisation of loadings L that change little from one call to the next.

L is genes × rank, and the *overlaps* are LᵀL.
"""

import numpy as np

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import lowdin

# Two Newton steps will do while the summed squares of the error are under this.
LARGEST_ERROR = 1e-2
# Newton's step diverges if the eigenvalues of LᵀL span a ratio over 34. This leaves a margin.
LARGEST_CONDITION = 16


class WarmLowdin:
    """Gives L (LᵀL)^(−½) by correcting the last call's inverse root R with two Newton steps.

    That takes six small products in place of a dozen. The error that is left is a small share of
    the change since the last call, so it vanishes as the loadings converge.
    """

    def __init__(self, rank: int) -> None:
        self._identity = np.eye(rank, dtype=np.float32)
        # Zero has so large an error that the next call starts afresh.
        self._inverse_root: Array = np.zeros((rank, rank), np.float32)

    def __call__(self, loadings: Array) -> Array:
        """Return the orthonormal matrix that is nearest to `loadings`."""
        overlaps = loadings.T @ loadings
        error = self._error(overlaps)
        if np.vdot(error, error) < LARGEST_ERROR:
            self._newton_step(error)
            self._newton_step(self._error(overlaps))
            return loadings @ self._inverse_root

        # The last root is too far off, so find it anew.
        values, vectors = np.linalg.eigh(overlaps.astype(np.float64))
        if values[0] < values[-1] / LARGEST_CONDITION:
            self._inverse_root[:] = 0  # Newton's step is not safe here, so start afresh next time
            return lowdin(loadings)
        self._inverse_root[:] = (vectors / np.sqrt(values)) @ vectors.T
        return loadings @ self._inverse_root

    def _error(self, overlaps: Array) -> Array:
        """Return E = I − R·LᵀL·R, which is zero for the true inverse root."""
        return self._identity - self._inverse_root @ overlaps @ self._inverse_root

    def _newton_step(self, error: Array) -> None:
        """Add the symmetric part of R·E/2 to R."""
        correction = self._inverse_root @ error
        self._inverse_root += (correction + correction.T) / 4
