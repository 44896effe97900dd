"""Anderson's acceleration of a fixed-point iteration x ← g(x) (Walker and Ni 2011).

`scipy.optimize.anderson` cannot fall back to the plain step after a bad one, and biwhitening needs
that to be as sure to converge as the plain iteration.
"""

from collections import deque

import numpy as np

from rmtspca.linalg.matrices import Array

# The *plain* step goes to g(x), and a *mixed* one to a combination of the last few g(x).
# The number of past steps that are mixed. This and the next two values are empirical.
MEMORY = 6
# A mixed step has failed if it multiplies the squared residual by this much.
FAILED_GROWTH = 2
# No coordinate moves further than this from the plain step. Ours are logarithms of scales.
LARGEST_CORRECTION = 1
# A mix of past steps whose squared length is under this share of the longest's is left unused.
REPEATED_BELOW = 1e-12


class Anderson:
    """Proposes the mix of the last few steps whose residual g(x) − x is least."""

    def __init__(self) -> None:
        self._images: deque[Array] = deque(maxlen=MEMORY)
        self._residuals: deque[Array] = deque(maxlen=MEMORY)

    def next(self, point: Array, image: Array) -> Array:
        """Return the point to try next, given the last `point` x and its `image` g(x).

        That is g(x) − ΔG·w. The columns of ΔG and ΔR are the changes between successive images
        and residuals, and w minimises ‖g(x) − x − ΔR·w‖.
        """
        residual = image - point
        if self._has_failed(residual):
            last_plain_step = self._images[-1]
            self._images.clear()
            self._residuals.clear()
            return last_plain_step

        self._images.append(image)
        self._residuals.append(residual)
        # One step leaves nothing to mix, and an overflow is left for the caller to report.
        if len(self._images) == 1 or not np.isfinite(residual).all():
            return image

        # The normal equations for w. The changes are rows here: i and j count them, and n runs over
        # the coordinates of x.
        residual_changes = np.diff(self._residuals, axis=0)
        overlaps = np.einsum("in,jn->ij", residual_changes, residual_changes)
        projections = np.einsum("in,n->i", residual_changes, residual)
        weights = np.linalg.lstsq(overlaps, projections, rcond=REPEATED_BELOW)[0]
        correction = np.einsum("i,in->n", weights, np.diff(self._images, axis=0))
        return image - np.clip(correction, -LARGEST_CORRECTION, LARGEST_CORRECTION)

    def _has_failed(self, residual: Array) -> bool:
        """Return whether the last proposal was a mix, and left a much larger residual or a NaN."""
        if len(self._images) < 2:
            return False
        # Asked this way round, since any comparison with a NaN is false.
        is_acceptable = np.sum(residual**2) < FAILED_GROWTH * np.sum(self._residuals[-1] ** 2)
        return not is_acceptable
