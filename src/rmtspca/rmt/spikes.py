"""How a signal shows in the spectrum of biwhitened data, and the angle that PCA misses it by.

A *spike* α is an eigenvalue of the true covariance, in which the noise has 1. An *outlier* λ is the
eigenvalue that it gives in the sample (Baik and Silverstein 2006; Paul 2007). q is the ratio of
genes to cells, and λ₋ and λ₊ are the edges of the noise's spectrum. The formulas hold in the limit
of many cells and genes.
"""

import numpy as np
from numpy.typing import ArrayLike

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array
from rmtspca.rmt.marchenko_pastur import edges


def outlier_eigenvalue(spike: ArrayLike, q: float) -> Array:
    """Return λ = α + qα/(α − 1). A spike under 1 + √q gives the upper edge."""
    alpha = np.maximum(spike, 1 + q**0.5)
    return alpha + q * alpha / (alpha - 1)


def spike_eigenvalue(outlier: ArrayLike, q: float) -> Array:
    """Return α = (λ + 1 − q + √((λ − λ₋)(λ − λ₊)))/2, the inverse of `outlier_eigenvalue`."""
    outlier = np.asarray(outlier, dtype=float)
    lower, upper = edges(q)
    if np.any(outlier < upper):
        raise InputError(f"Only eigenvalues above the edge, {upper:.4g}, map to a spike.")
    return (outlier + 1 - q + np.sqrt((outlier - lower) * (outlier - upper))) / 2


def squared_overlap(spike: ArrayLike, q: float) -> Array:
    """Return ω, the squared cosine between a sample eigenvector and the true one, its signal.

    ω = ((α − 1)² − q) / ((α − 1)(α − 1 + q)), and 0 for a spike under 1 + √q.
    """
    strength = np.maximum(np.asarray(spike, dtype=float) - 1, q**0.5)
    return np.maximum(strength**2 - q, 0) / (strength * (strength + q))


def target_distance(outliers: ArrayLike, q: float) -> float:
    """Return Σ(1 − ω), the d² that theory predicts between the signal and the outliers' span.

    The d² between two subspaces is Σ sin²θ over their principal angles θ.
    """
    overlaps = squared_overlap(spike_eigenvalue(outliers, q), q)
    return float(np.sum(1 - overlaps))
