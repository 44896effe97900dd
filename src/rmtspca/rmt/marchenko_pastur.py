"""The Marchenko–Pastur law of S = XᵀX/n for noise of unit variance.

For q > 1, S has p − n zero eigenvalues. Every function here describes the non-zero ones alone.
"""

import numpy as np
from numpy.typing import ArrayLike

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array

TRACY_WIDOM_95 = 0.9793  # the 95% quantile for real matrices (β = 1)


def edges(q: float) -> tuple[float, float]:
    """The ends (1 ∓ √q)² of the support."""
    if not 0 < q < np.inf:
        raise InputError(f"The aspect ratio q = genes / cells must be positive, not {q}.")
    return (1 - q**0.5) ** 2, (1 + q**0.5) ** 2


def density(x: ArrayLike, q: float) -> Array:
    """√((λ₊ − x)(x − λ₋)) / (2π x min(q, 1)) on the support, and 0 elsewhere."""
    lower, upper = edges(q)
    x = np.asarray(x, dtype=float)
    root = np.sqrt(np.maximum((upper - x) * (x - lower), 0))
    return np.divide(root, 2 * np.pi * min(q, 1) * x, out=np.zeros_like(x), where=x > 0)


def distribution(x: ArrayLike, q: float) -> Array:
    """The cumulative distribution, in closed form through x = 1 + q − 2√q cos φ."""
    lower, upper = edges(q)
    x = np.clip(np.asarray(x, dtype=float), lower, upper)
    half_angle = np.arctan2(np.sqrt(x - lower), np.sqrt(upper - x))
    bent_angle = np.arctan2(np.sqrt(upper * (x - lower)), np.sqrt(lower * (upper - x)))
    area = q**0.5 * np.sin(2 * half_angle) + (1 + q) * half_angle - abs(1 - q) * bent_angle
    return np.clip(area / (np.pi * min(q, 1)), 0, 1)


def median(q: float) -> float:
    lower, upper = edges(q)
    for _ in range(52):  # bisection to the last bit; importing scipy.optimize would take longer
        middle = (lower + upper) / 2
        lower, upper = (middle, upper) if distribution(middle, q) < 0.5 else (lower, middle)
    return (lower + upper) / 2


def outlier_threshold(n_cells: int, n_genes: int, margin: float | None = None) -> float:
    """The upper edge plus `margin`, by default the amount that pure noise exceeds one time in twenty."""
    if margin is None:
        roots = np.sqrt([n_cells, n_genes])
        margin = TRACY_WIDOM_95 * float(roots.sum() * (1 / roots).sum() ** (1 / 3)) / n_cells
    return edges(n_genes / n_cells)[1] + margin


def ks_distance(eigenvalues: ArrayLike, q: float) -> float:
    """Kolmogorov–Smirnov distance of the non-zero eigenvalues, outliers included, from the law."""
    expected = distribution(np.sort(eigenvalues), q)
    steps = np.arange(expected.size + 1) / expected.size
    return float(max(np.max(steps[1:] - expected), np.max(expected - steps[:-1])))


def ks_pvalue(distance: float, n_eigenvalues: int) -> float:
    """The p-value for independent draws. Eigenvalues repel each other, so it flatters the fit."""
    from scipy.stats import kstwo

    return float(kstwo.sf(distance, n_eigenvalues))
