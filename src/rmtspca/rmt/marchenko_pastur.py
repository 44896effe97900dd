"""The Marchenko–Pastur law: the spectrum of S = XᵀX/n, where X is noise of unit variance.

X has n cells and p genes, and q = p/n. For q > 1, S has p − n zero eigenvalues. Every function here
describes the non-zero ones alone.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

# The 95% quantile of the Tracy–Widom law for real matrices.
TRACY_WIDOM_95 = 0.9793


def edges(q: float) -> tuple[float, float]:
    """Return the ends of the support, λ₋ = (1 − √q)² and λ₊ = (1 + √q)²."""
    if not 0 < q < np.inf:
        raise InputError(f"The aspect ratio q = genes / cells must be positive, not {q}.")
    return (1 - q**0.5) ** 2, (1 + q**0.5) ** 2


def density(x: ArrayLike, q: float) -> Array:
    """Return the density at x: √((λ₊ − x)(x − λ₋)) / (2π x min(q, 1)), and 0 off the support."""
    lower, upper = edges(q)
    x = np.asarray(x, dtype=float)
    root = np.sqrt(np.maximum((upper - x) * (x - lower), 0))
    return np.divide(root, 2 * np.pi * min(q, 1) * x, out=np.zeros_like(x), where=x > 0)


def distribution(x: ArrayLike, q: float) -> Array:
    """Return the share of the eigenvalues that lie below x.

    With x = 1 + q − 2√q cos 2α, the density integrates to

        (√q sin 2α + (1 + q) α − |1 − q| β) / (π min(q, 1)),    where tan β = √(λ₊/λ₋) tan α.
    """
    lower, upper = edges(q)
    x = np.clip(np.asarray(x, dtype=float), lower, upper)
    alpha = np.arctan2(np.sqrt(x - lower), np.sqrt(upper - x))
    beta = np.arctan2(np.sqrt(upper * (x - lower)), np.sqrt(lower * (upper - x)))
    area = q**0.5 * np.sin(2 * alpha) + (1 + q) * alpha - abs(1 - q) * beta
    return np.clip(area / (np.pi * min(q, 1)), 0, 1)


def median(q: float) -> float:
    """Return the median eigenvalue."""
    lower, upper = edges(q)
    return optimize.brentq(lambda x: distribution(x, q) - 0.5, lower, upper, xtol=1e-15)


def outlier_threshold(n_cells: int, n_genes: int, margin: float | None = None) -> float:
    """Return the upper edge plus `margin`. An eigenvalue above that is an outlier.

    With the default margin, the largest eigenvalue of pure noise is an outlier about one time in
    twenty. For large n and p, its distance from the edge follows the Tracy–Widom law, at the scale
    (√n + √p)(1/√n + 1/√p)^⅓ / n (Johnstone 2001).
    """
    if margin is None:
        roots = np.sqrt([n_cells, n_genes])
        scale = float(roots.sum() * (1 / roots).sum() ** (1 / 3)) / n_cells
        margin = TRACY_WIDOM_95 * scale
    _, upper = edges(n_genes / n_cells)
    return upper + margin


def ks_distance(eigenvalues: ArrayLike, q: float) -> float:
    """Return the Kolmogorov–Smirnov distance of the eigenvalues, outliers too, from the law."""
    expected = distribution(np.sort(eigenvalues), q)
    # The observed distribution is a staircase, which rises from steps[i] to steps[i + 1] at the
    # i-th eigenvalue.
    steps = np.arange(expected.size + 1) / expected.size
    largest_excess = np.max(steps[1:] - expected)
    largest_shortfall = np.max(expected - steps[:-1])
    return float(max(largest_excess, largest_shortfall))


def ks_pvalue(distance: float, n_eigenvalues: int) -> float:
    """Return the p-value of `ks_distance` for independent draws.

    Eigenvalues repel each other, and so follow their law more closely. This flatters the fit.
    """
    from scipy.stats import kstwo

    return float(kstwo.sf(distance, n_eigenvalues))
