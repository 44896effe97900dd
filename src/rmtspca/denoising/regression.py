"""Regressions of counts on the cells' features, for a block of genes at once. Arrays are cells × genes."""

import numpy as np

from rmtspca.linalg.matrices import Array

STEPS = 7
LONGEST_STEP = 2  # in any cell's log rate
DISPERSION_ROUNDS = 3
LEAST_EXCESS = (
    2.33  # standard errors over Poisson's variance, which chance passes once in a hundred
)


def poisson_coefficients(counts: Array, shares: Array, features: Array, ridges: Array) -> Array:
    """Features × genes, by conjugate gradients. Each gene's molecules fall on the cells as shares · exp(features · β).

    A gene takes its own steps, so its result does not depend on the others in the block.
    """
    totals, observed, squares = counts.sum(axis=0), features.T @ counts, features**2
    coefficients, logs = np.zeros_like(observed), np.zeros_like(counts)
    direction, last_gradient, last_size = (
        np.zeros_like(observed),
        np.zeros_like(observed),
        np.ones_like(totals),
    )
    curvatures = totals + ridges  # of white features, at a flat start
    for number in range(STEPS):
        chances = np.exp(logs)
        chances *= shares[:, None]
        chances /= chances.sum(axis=0)
        means = features.T @ chances
        gradient = observed - totals * means - ridges * coefficients
        if number % 2:  # they only guide the steps, and cost a third of one
            curvatures = totals * np.maximum(squares.T @ chances - means**2, 0) + ridges
        scaled = gradient / curvatures
        direction = (
            scaled + np.maximum(_dot(scaled, gradient - last_gradient) / last_size, 0) * direction
        )
        last_gradient, last_size = gradient, _dot(scaled, gradient) + 1e-20
        change = features @ direction
        chances *= change
        spread = np.maximum(_dot(chances, change) - chances.sum(axis=0) ** 2, 0)
        step = _dot(gradient, direction) / (
            totals * spread + _dot(ridges * direction, direction) + 1e-20
        )
        step = np.clip(step, 0, LONGEST_STEP / np.maximum(change.max(axis=0), 1e-9))
        coefficients += step * direction
        change *= step
        logs += change
    return coefficients


def dispersions_of(counts: Array, means: Array) -> Array:
    """Each gene's φ in the variance μ + φ·μ·√(μ · its average μ), or 0 where Poisson noise is enough."""
    excess = (counts - means) ** 2 - counts
    result, genes = (
        np.zeros(counts.shape[1]),
        excess.sum(axis=0) > LEAST_EXCESS * np.sqrt(2 * _dot(means, means)),
    )
    excess, means = excess[:, genes], means[:, genes]
    growth, found = np.sqrt(means * means.mean(axis=0)), np.zeros(genes.sum(), means.dtype)
    excess /= means
    for _ in range(
        DISPERSION_ROUNDS
    ):  # least squares of excess / μ on growth, weighted by the variance so far
        weights = growth / (1 + found * growth) ** 2
        found = np.maximum(_dot(weights, excess) / _dot(weights, growth), 0)
    result[genes] = found
    return result


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->j", first, second)
