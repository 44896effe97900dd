"""Block Lanczos: a symmetric matrix's leading eigenvectors, and an outline of its spectrum.

SciPy's `eigsh` and `lobpcg` give the first but not the second, from which the noise level comes.
The outline is an estimate, by stochastic Lanczos quadrature (Ubaru, Chen and Saad 2017).
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array
from rmtspca.linalg.threads import in_parallel

# An eigenvector has converged once its residual is under this share of its eigenvalue.
TOLERANCE = 2e-2
# The angles θ at which `_quantiles` tabulates the distribution of the unconverged eigenvalues.
ANGLES = np.linspace(0, np.pi, 2001)
# Relative to the longest, a direction of a block with a smaller squared length is rounding error.
LEAST_SQUARED_LENGTH = 1e-14
# The most coordinates in a strip of the basis. A product with so many takes longer than handing it
# to a thread.
STRIP = 2048
# Stands for an interval of no width, in a division.
LEAST_HALF_WIDTH = 1e-30


class Ritz(NamedTuple):
    """What the steps so far say about the matrix."""

    eigenvalues: Array  # all of them, descending; those after the first `n_converged` are estimates
    n_converged: int
    coordinates: Array  # of the eigenvectors, as columns, in the Lanczos basis


class Lanczos:
    """An orthonormal basis Q of span(P, AP, A²P, …), with the projected matrix T = QᵀAQ.

    Parameters
    ----------
    product
        Multiplies the positive semi-definite matrix A with a block of columns.
    probes
        The first block P, of random columns: the side of A × the width of every block.
    max_steps
        The most products that will be taken.
    """

    def __init__(self, product: Callable[[Array], Array], probes: Array, max_steps: int) -> None:
        self._product = product
        self._side, self._width = probes.shape
        # The probes and one more block for each step cannot hold more vectors than A has
        # dimensions.
        self.steps_left = min(max_steps, self._side // self._width - 1)
        capacity = (self.steps_left + 1) * self._width
        self._basis = np.empty((capacity, self._side), np.float32)  # Qᵀ: one vector in each row
        self._basis[: self._width] = _orthonormal_rows(probes.T)
        self._projected = np.zeros((capacity, capacity))  # the lower triangle of T
        self._size = 0  # the number of basis vectors that have been multiplied by A

    def advance(self, steps: int) -> None:
        """Take this many more steps, or as many as are left."""
        for _ in range(min(steps, self.steps_left)):
            self._step()

    def _step(self) -> None:
        """Multiply the newest block by A, and make the next block of what is new in the image."""
        start = self._size
        stop = start + self._width
        newest = slice(start, stop)
        following = slice(stop, stop + self._width)
        # The basis holds its vectors as rows, and `product` takes and gives columns.
        image = np.ascontiguousarray(self._product(self._basis[newest].T).T)

        last_two_blocks = self._basis[max(start - self._width, 0) : stop]
        overlaps = _overlaps(image, last_two_blocks)
        block = _orthonormal_rows(image - _combined(overlaps, last_two_blocks))
        # In exact arithmetic that would be enough. Rounding brings the earlier blocks back.
        all_blocks = self._basis[:stop]
        block = _orthonormal_rows(block - _combined(_overlaps(block, all_blocks), all_blocks))

        self._basis[following] = block
        self._projected[newest, newest] = overlaps[:, -self._width :]
        self._projected[following, newest] = _overlaps(block, image)
        self._size = stop
        self.steps_left -= 1

    def ritz(self, trace: float) -> Ritz:
        """Return estimates of the eigenvalues of A, from those of T and the known `trace` of A."""
        projected = self._projected[: self._size, : self._size].astype(np.float32)
        ascending, coordinates = linalg.eigh(projected, driver="evd")
        values = np.maximum(ascending[::-1], 0).astype(np.float64)
        coordinates = coordinates[:, ::-1]

        n_converged = self._count_converged(values, coordinates)
        others = self._estimate_others(values, coordinates, n_converged, trace)
        return Ritz(
            eigenvalues=np.concatenate([values[:n_converged], others]),
            n_converged=n_converged,
            coordinates=coordinates,
        )

    def eigenvectors(self, ritz: Ritz, count: int) -> Array:
        """Return the leading `count` eigenvectors of A, as columns."""
        basis = self._basis[: len(ritz.coordinates)]
        return _combined(np.ascontiguousarray(ritz.coordinates[:, :count].T), basis).T

    def _count_converged(self, values: Array, coordinates: Array) -> int:
        """Return how many of the leading eigenvectors have converged.

        The residual ‖Av − λv‖ is the part of Av in the block that has not been multiplied yet.
        """
        last = slice(self._size - self._width, self._size)
        following = slice(self._size, self._size + self._width)
        residuals = np.linalg.norm(self._projected[following, last] @ coordinates[last], axis=0)
        is_converged = residuals <= TOLERANCE * values
        is_converged[-self._width :] = False  # one block's worth is left for the quadrature
        return int(np.argmin(is_converged))  # the place of the first that has not

    def _estimate_others(
        self, values: Array, coordinates: Array, n_converged: int, trace: float
    ) -> Array:
        """Return estimates of all the eigenvalues of A after the converged ones, descending.

        The unconverged eigenvalues of T are the nodes of a Gauss quadrature for their distribution.
        A node's weight is its eigenvector's squared overlap with the probes.
        """
        nodes = values[n_converged:]
        weights = np.sum(coordinates[: self._width, n_converged:] ** 2, axis=0)
        n_steps = self._size // self._width
        estimates = _quantiles(nodes, weights, count=self._side - n_converged, order=n_steps)
        # Their sum is known, and matching it removes most of the probes' error.
        known_sum = max(trace - values[:n_converged].sum(), 0)
        if estimates.sum() != 0:
            estimates *= known_sum / estimates.sum()
        return np.minimum(estimates, nodes[0])  # so that none overtakes a converged eigenvalue


def _strips(length: int) -> list[slice]:
    """Cut the coordinates of the vectors into strips, which go to separate threads."""
    n_strips = 2 * math.ceil(length / (2 * STRIP))  # an even number keeps two threads equally busy
    cuts = np.linspace(0, length, n_strips + 1).astype(int)
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def _overlaps(first: Array, second: Array) -> Array:
    """Return first · secondᵀ, for two sets of long rows."""
    parts = in_parallel(lambda at: first[:, at] @ second[:, at].T, _strips(first.shape[1]))
    return np.sum(parts, axis=0)


def _combined(weights: Array, rows: Array) -> Array:
    """Return weights · rows, in single precision."""
    result = np.empty((len(weights), rows.shape[1]), np.float32)
    in_parallel(
        lambda at: np.matmul(weights, rows[:, at], out=result[:, at]), _strips(rows.shape[1])
    )
    return result


def _orthonormal_rows(rows: Array) -> Array:
    """Return an orthonormal basis of the rows' span, as rows in single precision."""
    rows = rows.astype(np.float64)
    squared_lengths, axes = np.linalg.eigh(_overlaps(rows, rows))
    # The floor keeps the division finite where the rows are dependent, or all zero.
    floor = LEAST_SQUARED_LENGTH * squared_lengths[-1] + np.finfo(float).tiny
    # If rows·rowsᵀ = V·s²·Vᵀ, then (V/s)ᵀ·rows is orthonormal.
    whitening = axes / np.sqrt(np.maximum(squared_lengths, floor))
    return _combined(whitening.T, rows)


def _quantiles(nodes: Array, weights: Array, count: int, order: int) -> Array:
    """Return `count` evenly spaced quantiles, descending, of a quadrature's smoothed distribution.

    The descending `nodes` are mapped to [−1, 1] and written as cos θ. Their Chebyshev moments are
    μⱼ = mean(cos jθ), under the `weights`. The smooth distribution with the same first `order`
    moments has the share (θ + 2 Σ μⱼ sin(jθ)/j)/π of its mass above cos θ.
    """
    highest = nodes[0]
    # The nodes stop short of the lowest eigenvalues, which crowd against zero where cells and genes
    # are as many. The gap is that between the outermost Chebyshev node and its interval's end.
    gap = (highest - nodes[-1]) * np.sin(np.pi / (4 * order)) ** 2
    lowest = max(nodes[-1] - gap, 0)
    middle = (highest + lowest) / 2
    half_width = max((highest - lowest) / 2, LEAST_HALF_WIDTH)

    degrees = np.arange(1, order + 1)
    node_angles = np.arccos(np.clip((nodes - middle) / half_width, -1, 1))
    moments = np.cos(np.outer(degrees, node_angles)) @ weights / weights.sum()
    shares_above = (ANGLES + 2 * np.sin(np.outer(ANGLES, degrees)) @ (moments / degrees)) / np.pi
    shares_above = np.maximum.accumulate(shares_above)  # a series that is cut off can dip

    wanted_shares = (np.arange(count) + 0.5) / count  # the middles of `count` equal parts
    return middle + half_width * np.cos(np.interp(wanted_shares, shares_above, ANGLES))
