"""The separable model X = A^½ Y B^½: its density, its support, and where its outliers fall.

Y is white noise of n cells × p genes, and q = p/n. A is the noise's covariance between cells, and B
that between genes. The spectrum is that of XᵀX/n, in the limit of large n and p. With a and b the
eigenvalues of A and B, and z a complex number above the real axis, g₁(z) and g₂(z) solve

    g₁ = q · mean(b / (−z (1 + b g₂))),    g₂ = mean(a / (−z (1 + a g₁))).

Putting the first into the second leaves one equation, F(g₂) = g₂ − (the g₂ that it implies) = 0.
The Stieltjes transform of the spectrum is then m(z) = mean(1 / (−z (1 + b g₂))).
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

# The height is the imaginary part of z = x + i·height. The root of F is followed down from a height
# of this multiple of the largest possible eigenvalue, ...
START_HEIGHT = 4
# ... with the height divided by this at each stage, ...
DESCENT = 3
# ... to this share of x above the real axis.
FINAL_HEIGHT = 1e-9
# The relative tolerance on the last root, and on the others, which only start the next stage.
FINAL_TOLERANCE = 1e-7
STAGE_TOLERANCE = 1e-2
MOST_NEWTON_STEPS = 100
# A transform counts as real if its imaginary part is under this share of its size.
REAL_WITHIN = 1e-5
# Outliers are looked for between the points of a geometric grid, which starts at this share of the
# least variance and ends at this multiple of the largest possible outlier.
GRID_POINTS = 4000
GRID_BOTTOM = 1e-3
GRID_TOP = 4
# The relative tolerance on an outlier's place.
OUTLIER_TOLERANCE = 1e-10


class _Variances(NamedTuple):
    """The distinct eigenvalues t of A or of B, ascending, and the share of each."""

    values: Array
    shares: Array

    @classmethod
    def of(cls, variances: ArrayLike) -> Self:
        """Count the distinct variances."""
        values, counts = np.unique(np.asarray(variances, dtype=float), return_counts=True)
        if values.size == 0 or not np.all(np.isfinite(values) & (values > 0)):
            raise InputError("The variances of a separable model must be positive and finite.")
        return cls(values=values, shares=counts / counts.sum())

    def moments(self, g: Array) -> tuple[Array, Array]:
        """Return the means of t/(1 + t g) and of its square, for each g."""
        ratios = np.reciprocal(1 / self.values + g[:, None])
        return ratios @ self.shares, (ratios * ratios) @ self.shares


class _Transforms(NamedTuple):
    """The solution of the model's equations, just above some points of the real axis."""

    g2: Array
    stieltjes: Array  # m
    slope: Array  # F′(g₂)

    @property
    def is_outside_support(self) -> Array:
        """Whether each point is outside the support. There m is real, and F′ is positive."""
        is_real = np.abs(self.stieltjes.imag) < REAL_WITHIN * np.abs(self.stieltjes)
        return is_real & (self.slope.real > 0)


class SeparableModel:
    """The limiting spectrum of S = XᵀX/n.

    Parameters
    ----------
    cell_variances
        The eigenvalues of A.
    gene_variances
        The eigenvalues of B.
    q
        The ratio of genes to cells.
    """

    def __init__(self, cell_variances: ArrayLike, gene_variances: ArrayLike, q: float) -> None:
        self.q = q
        self._cells = _Variances.of(cell_variances)
        self._genes = _Variances.of(gene_variances)
        # No eigenvalue of the noise exceeds this.
        self._bound = self._cells.values[-1] * self._genes.values[-1] * (1 + q**0.5) ** 2

    def density(self, x: ArrayLike) -> Array:
        """Return the density of the non-zero eigenvalues at x.

        That is Im m(x)/π for q ≤ 1. For q > 1 they are only 1/q of all, so it is q times as much.
        """
        return np.maximum(self._transforms(x).stieltjes.imag, 0) / np.pi * max(self.q, 1)

    def outside_support(self, x: ArrayLike) -> Array:
        """Return whether each x lies outside the support."""
        return self._transforms(x).is_outside_support

    def covariance_outliers(self, spike: float) -> Array:
        """Return the outliers of `spike`, an eigenvalue α of B far from its others, descending.

        They are all λ outside the support with −1/g₂(λ) = α.
        """

        def mismatch(_: Array, transforms: _Transforms) -> Array:
            return 1 + spike * transforms.g2.real

        return self._roots_outside_support(mismatch, spike * self._cells.values[-1])

    def mean_outliers(self, strength: float) -> Array:
        """Return the outliers of a mean with the singular value √(θn), descending. θ is `strength`.

        The mean is a matrix of rank one that is added to X. The outliers are all λ outside the
        support with λ m(λ) m̲(λ) = 1/θ, where m̲ = q m − (1 − q)/λ is the Stieltjes transform of
        XXᵀ/n.
        """

        def mismatch(x: Array, transforms: _Transforms) -> Array:
            m = transforms.stieltjes.real
            return strength * x * m * (self.q * m - (1 - self.q) / x) - 1

        return self._roots_outside_support(mismatch, strength)

    def _roots_outside_support(
        self, mismatch: Callable[[Array, _Transforms], Array], signal_variance: float
    ) -> Array:
        """Return the roots of `mismatch` in the gaps of the support and above it, descending.

        `mismatch` takes points and their transforms. `signal_variance` is the size of what causes
        the outliers, and only sets how far up they are looked for.
        """
        bottom = GRID_BOTTOM * self._cells.values[0] * self._genes.values[0]
        top = GRID_TOP * (self._bound + signal_variance * (1 + self.q))
        grid = np.geomspace(bottom, top, GRID_POINTS)
        on_grid = self._transforms(grid)
        signs = np.sign(mismatch(grid, on_grid))
        is_outside = on_grid.is_outside_support
        has_root = (signs[:-1] != signs[1:]) & is_outside[:-1] & is_outside[1:]

        brackets = (grid[:-1][has_root], grid[1:][has_root])
        roots = elementwise.find_root(
            lambda x: mismatch(x, self._transforms(x)),
            brackets,
            tolerances={"xrtol": OUTLIER_TOLERANCE},
        )
        return roots.x[::-1]

    def _transforms(self, x: ArrayLike) -> _Transforms:
        """Solve the model's equations just above the real points x > 0.

        Plain iteration crawls near the axis. So the root is followed down from far above it.
        """
        x = np.atleast_1d(np.asarray(x, dtype=float))
        if np.any(x <= 0):
            raise InputError("The separable model is solved at positive eigenvalues only.")
        final_height = FINAL_HEIGHT * x
        height = np.full(x.shape, START_HEIGHT * self._bound)
        g2 = -(self._cells.values @ self._cells.shares) / (x + 1j * height)  # its limit far away
        while np.any(height > final_height):
            height = np.maximum(height / DESCENT, final_height)
            tolerance = np.where(height > final_height, STAGE_TOLERANCE, FINAL_TOLERANCE)
            g2 = self._newton(x + 1j * height, g2, tolerance)

        z = x + 1j * height
        _, slope = self._implied_and_slope(z, g2)
        stieltjes = -(1 / (1 + self._genes.values * g2[:, None])) @ self._genes.shares / z
        return _Transforms(g2=g2, stieltjes=stieltjes, slope=slope)

    def _newton(self, z: Array, start: Array, tolerance: Array) -> Array:
        """Return the root of F at each z, by Newton's method.

        The wanted root is the only one in the upper half-plane, to which SciPy's `newton` cannot
        be held. A step that would leave it is replaced by a damped plain step, which never does.
        """
        g2 = start.copy()
        moving = np.arange(z.size)  # the points that have not yet met their relative tolerance
        for _ in range(MOST_NEWTON_STEPS):
            before = g2[moving]
            implied, slope = self._implied_and_slope(z[moving], before)
            by_newton = before - (before - implied) / slope
            after = np.where(by_newton.imag > 0, by_newton, (before + implied) / 2)
            g2[moving] = after
            moving = moving[np.abs(after - before) > tolerance[moving] * np.abs(after)]
            if moving.size == 0:
                break
        return g2

    def _implied_and_slope(self, z: Array, g2: Array) -> tuple[Array, Array]:
        """Return the g₂ that the two equations imply from this one, and the slope F′(g₂).

        By the chain rule, F′ = 1 − q · mean((b/(1 + b g₂))²) · mean((a/(1 + a g₁))²) / z².
        """
        gene_mean, gene_mean_square = self._genes.moments(g2)
        g1 = -self.q * gene_mean / z
        cell_mean, cell_mean_square = self._cells.moments(g1)
        return -cell_mean / z, 1 - self.q * gene_mean_square * cell_mean_square / z**2
