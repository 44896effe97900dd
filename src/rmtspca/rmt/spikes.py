"""How a signal eigenvalue α shows in the spectrum of biwhitened data, and the angle criterion."""

import numpy as np
from numpy.typing import ArrayLike

from rmtspca.common.errors import InputError
from rmtspca.linalg.matrices import Array
from rmtspca.rmt.marchenko_pastur import edges


def outlier_eigenvalue(spike: ArrayLike, q: float) -> Array:
    """ψ(α) = α + qα/(α − 1). A spike under 1 + √q stays at the edge."""
    alpha = np.maximum(spike, 1 + q**0.5)
    return alpha + q * alpha / (alpha - 1)


def spike_eigenvalue(outlier: ArrayLike, q: float) -> Array:
    """α = −1/m̲(λ), the inverse of `outlier_eigenvalue`."""
    outlier = np.asarray(outlier, dtype=float)
    lower, upper = edges(q)
    if np.any(outlier < upper):
        raise InputError(f"Only eigenvalues above the edge, {upper:.4g}, map to a spike.")
    return (outlier + 1 - q + np.sqrt((outlier - lower) * (outlier - upper))) / 2


def squared_overlap(spike: ArrayLike, q: float) -> Array:
    """ω(α) = ((α − 1)² − q) / ((α − 1)(α − 1 + q)): the share of a sample eigenvector that is signal."""
    strength = np.maximum(np.asarray(spike, dtype=float) - 1, q**0.5)
    return np.maximum(strength**2 - q, 0) / (strength * (strength + q))


def target_distance(outliers: ArrayLike, q: float) -> float:
    """Σ(1 − ω): the squared distance that theory predicts between the signal and the outlier eigenspace."""
    return float(np.sum(1 - squared_overlap(spike_eigenvalue(outliers, q), q)))
