"""The separable model X = A^½ Y B^½: its density, its support, and where its outliers fall.

With a and b the eigenvalues of A and B, the transforms g₁ and g₂ solve

    g₁ = q · mean(b / (−z (1 + b g₂))),    g₂ = mean(a / (−z (1 + a g₁))).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array


class _Law(NamedTuple):
    atoms: Array
    weights: Array

    @classmethod
    def of(cls, variances: ArrayLike) -> "_Law":
        atoms, counts = np.unique(np.asarray(variances, dtype=float), return_counts=True)
        if atoms.size == 0 or not np.all(np.isfinite(atoms) & (atoms > 0)):
            raise InputError("The variances of a separable model must be positive and finite.")
        return cls(atoms, counts / counts.sum())

    def moments(self, g: Array) -> tuple[Array, Array]:
        """The means of t/(1 + t g) and of its square."""
        ratio = np.reciprocal(1 / self.atoms + g[:, None])
        return ratio @ self.weights, (ratio * ratio) @ self.weights


class Transforms(NamedTuple):
    g1: Array
    g2: Array
    stieltjes: Array  # m(z)
    slope: Array  # ∂F/∂g₂, positive on the real axis just where z is outside the support


class SeparableModel:
    """The limiting spectrum of S = XᵀX/n, given the cell variances (A), gene variances (B) and q."""

    def __init__(self, cell_variances: ArrayLike, gene_variances: ArrayLike, q: float) -> None:
        self._cells, self._genes, self.q = _Law.of(cell_variances), _Law.of(gene_variances), q
        self._reach = self._cells.atoms[-1] * self._genes.atoms[-1] * (1 + q**0.5) ** 2

    def _system(self, z: Array, g2: Array) -> tuple[Array, Array, Array]:
        """g₁, the g₂ that it implies, and the slope of their mismatch F."""
        gene_mean, gene_square = self._genes.moments(g2)
        g1 = -self.q * gene_mean / z
        cell_mean, cell_square = self._cells.moments(g1)
        return g1, -cell_mean / z, 1 - self.q * gene_square * cell_square / z**2

    def transforms(self, x: ArrayLike) -> Transforms:
        """Solve the system just above the real points x > 0.

        Plain iteration crawls near the axis, so Newton's method follows the root down from far above it.
        """
        x = np.atleast_1d(np.asarray(x, dtype=float))
        if np.any(x <= 0):
            raise InputError("The separable model is solved at positive eigenvalues only.")
        height = np.full(x.shape, 4 * self._reach)
        g2 = -(self._cells.atoms @ self._cells.weights) / (x + 1j * height)
        floor = 1e-9 * x
        while np.any(height > floor):
            height = np.maximum(height / 3, floor)
            z = x + 1j * height
            active = np.arange(x.size)
            # Above the floor a root is only the start for the next one.
            tolerance = np.where(height > floor, 1e-2, 1e-7)
            for _ in range(100):
                _, implied, slope = self._system(z[active], g2[active])
                newton = g2[active] - (g2[active] - implied) / slope
                # The root is the only one in the upper half-plane, which a plain step never leaves.
                update = np.where(newton.imag > 0, newton, (g2[active] + implied) / 2)
                moving = np.abs(update - g2[active]) > tolerance[active] * np.abs(update)
                g2[active] = update
                active = active[moving]
                if not active.size:
                    break
        z = x + 1j * height
        g1, _, slope = self._system(z, g2)
        stieltjes = -(1 / (1 + self._genes.atoms * g2[:, None])) @ self._genes.weights / z
        return Transforms(g1, g2, stieltjes, slope)

    def density(self, x: ArrayLike) -> Array:
        """The density of the non-zero eigenvalues at x."""
        return np.maximum(self.transforms(x).stieltjes.imag, 0) / np.pi * max(self.q, 1)

    def outside_support(self, x: ArrayLike) -> Array:
        """The support test: g₂ is real there, and ∂F/∂g₂ > 0."""
        return _outside(self.transforms(x))

    def covariance_outliers(self, spike: float) -> Array:
        """Every λ outside the support with −1/g₂(λ) = α, for an eigenvalue α of B off its bulk."""
        return self._solve(
            lambda x, found: 1 + spike * found.g2.real, spike * self._cells.atoms[-1]
        )

    def mean_outliers(self, strength: float) -> Array:
        """Every λ outside the support with λ m(λ) m̲(λ) = 1/θ, for a singular value √(θn) of the mean."""

        def mismatch(x: Array, found: Transforms) -> Array:
            m = found.stieltjes.real
            return strength * x * m * (self.q * m - (1 - self.q) / x) - 1

        return self._solve(mismatch, strength)

    def _solve(self, mismatch: Callable[[Array, Transforms], Array], signal_size: float) -> Array:
        """The roots of `mismatch` in the gaps of the support and above it, in descending order."""
        bottom = self._cells.atoms[0] * self._genes.atoms[0] * 1e-3
        grid = np.geomspace(bottom, 4 * (self._reach + signal_size * (1 + self.q)), 4000)
        found = self.transforms(grid)
        signs, outside = np.sign(mismatch(grid, found)), _outside(found)
        crossing = np.flatnonzero((signs[:-1] != signs[1:]) & outside[:-1] & outside[1:])
        lower, upper = grid[crossing], grid[crossing + 1]
        for _ in range(25):
            middle = (lower + upper) / 2
            below = np.sign(mismatch(middle, self.transforms(middle))) == signs[crossing]
            lower, upper = np.where(below, middle, lower), np.where(below, upper, middle)
        return ((lower + upper) / 2)[::-1]


def _outside(found: Transforms) -> Array:
    return (np.abs(found.stieltjes.imag) < 1e-5 * np.abs(found.stieltjes)) & (found.slope.real > 0)
