"""Block Lanczos: the leading eigenvectors of a symmetric matrix, and an outline of its other eigenvalues."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array

TOLERANCE = 5e-3  # of an eigenvector's residual, relative to its eigenvalue
ANGLES = np.linspace(0, np.pi, 2001)


class Ritz(NamedTuple):
    eigenvalues: (
        Array  # all of the matrix, descending; those after the first `n_exact` are estimates
    )
    n_exact: int
    coordinates: Array  # of the leading eigenvectors, in the Lanczos basis


class Lanczos:
    """`product` multiplies the matrix with a block of columns, and `probes` is a block of random ones."""

    def __init__(self, product: Callable[[Array], Array], probes: Array, most_steps: int) -> None:
        self._product, (self._side, self._width) = product, probes.shape
        self.steps_left = min(most_steps, self._side // self._width - 1)
        size = (self.steps_left + 1) * self._width
        self._basis, self._projected = (
            np.empty((size, self._side), np.float32),
            np.zeros((size, size)),
        )
        self._basis[: self._width], self._size = _orthonormal_rows(probes.T), 0

    def advance(self, steps: int) -> None:
        for _ in range(min(steps, self.steps_left)):
            start, end = self._size, self._size + self._width
            known, image = self._basis[:end], self._product(self._basis[start:end].T).T
            recent = known[
                max(start - self._width, 0) :
            ]  # which in exact arithmetic would be enough
            self._projected[start:end, start:end] = (overlaps := image @ recent.T)[
                :, -self._width :
            ]
            fresh = _orthonormal_rows(image - overlaps @ recent)
            self._basis[end : end + self._width] = fresh = _orthonormal_rows(
                fresh - (fresh @ known.T) @ known
            )
            self._projected[end : end + self._width, start:end] = fresh @ image.T
            self._size, self.steps_left = end, self.steps_left - 1

    def ritz(self, trace: float) -> Ritz:
        size, width = self._size, self._width
        values, vectors = linalg.eigh(
            self._projected[:size, :size].astype(np.float32), driver="evd"
        )
        values, vectors = np.maximum(values[::-1], 0).astype(np.float64), vectors[:, ::-1]
        residuals = np.linalg.norm(
            self._projected[size : size + width, size - width : size] @ vectors[-width:], axis=0
        )
        n_exact = int(
            np.argmin(np.append(residuals <= TOLERANCE * values, False)[: size - width + 1])
        )
        weights = np.sum(vectors[:width, n_exact:] ** 2, axis=0)
        rest = _quantiles(values[n_exact:], weights, self._side - n_exact, size // width)
        rest *= max(trace - values[:n_exact].sum(), 0) / (
            rest.sum() or 1
        )  # which removes most of the probes' error
        rest = np.minimum(rest, values[n_exact])
        return Ritz(np.concatenate([values[:n_exact], rest]), n_exact, vectors)

    def eigenvectors(self, ritz: Ritz, count: int) -> Array:
        return self._basis[: len(ritz.coordinates)].T @ ritz.coordinates[:, :count]


def _orthonormal_rows(rows: Array) -> Array:
    rows = rows.astype(np.float64)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return ((vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1] + 1e-300))).T @ rows).astype(
        np.float32
    )


def _quantiles(nodes: Array, weights: Array, count: int, order: int) -> Array:
    """Of the smooth distribution that has the first Chebyshev moments of a Gauss quadrature, descending."""
    # The nodes stop short of the lowest eigenvalues, which crowd against zero where cells and genes are as many.
    lowest = max(nodes[-1] - (nodes[0] - nodes[-1]) * np.sin(np.pi / (4 * order)) ** 2, 0)
    middle, half = (nodes[0] + lowest) / 2, max((nodes[0] - lowest) / 2, 1e-30)
    degrees = np.arange(1, order + 1)
    moments = (
        np.cos(np.outer(degrees, np.arccos(np.clip((nodes - middle) / half, -1, 1))))
        @ weights
        / weights.sum()
    )
    shares = (ANGLES + 2 * np.sin(np.outer(ANGLES, degrees)) @ (moments / degrees)) / np.pi
    return middle + half * np.cos(
        np.interp((np.arange(count) + 0.5) / count, np.maximum.accumulate(shares), ANGLES)
    )
