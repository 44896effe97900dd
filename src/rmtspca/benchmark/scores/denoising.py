"""How well expected counts foretell the molecules that were held out."""

import numpy as np

from rmtspca.linalg.matrices import Array

FLOOR = (
    0.01  # the weight of each gene's mean share, so that one zero does not cost an infinite loss
)
STRONG, FLAT = (
    0.3,
    0.1,
)  # a correlation that a reader would believe; a spread, over the mean, that none would see


def calibrated(expected: Array, kept: Array) -> Array:
    """Each cell's shares of its genes, scaled so that every gene has its observed total. Negatives count as zero."""
    shares, depths, totals = (
        np.maximum(expected, 0) + 1e-12,
        kept.sum(axis=1),
        kept.sum(axis=0) + 0.5,
    )
    for _ in range(10):
        shares /= shares.sum(axis=1, keepdims=True)
        shares *= totals / (depths @ shares)
    return shares / shares.sum(axis=1, keepdims=True)


def likelihood_gain(shares: Array, kept: Array, held_out: Array) -> float:
    """In nats for each held-out molecule, beyond giving every cell each gene's mean share."""
    usual = (kept.sum(axis=0) + 0.5) / (kept.sum() + 0.5 * kept.shape[1])
    return float(np.sum(held_out * np.log((1 - FLOOR) * shares / usual + FLOOR)) / held_out.sum())


def squared_error(shares: Array, held_out: Array) -> float:
    """Open Problems' score: the mean square of the difference, after scaling each cell to 10,000 and log1p."""
    observed = held_out / np.maximum(held_out.sum(axis=1, keepdims=True), 1)
    return float(np.mean((np.log1p(1e4 * shares) - np.log1p(1e4 * observed)) ** 2))


def false_correlations(shares: Array) -> float:
    """The share of pairs of these genes, which have no signal, that vary visibly and together."""
    varying, pairs = (
        shares[:, shares.std(axis=0) > FLAT * shares.mean(axis=0)],
        shares.shape[1] * (shares.shape[1] - 1),
    )
    if varying.shape[1] < 2:
        return 0.0
    return float((np.sum(np.abs(np.corrcoef(varying.T)) > STRONG) - varying.shape[1]) / pairs)
