"""Slow, plain transcriptions of the algorithms, on dense matrices in double precision."""

import numpy as np
from scipy import linalg

from rmtspca.rmt import marchenko_pastur


def soft(values, threshold):
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def biwhiten(X, iterations=300):
    n, p = X.shape
    c, d = np.ones(n), np.ones(p)
    for _ in range(iterations):
        d = np.sqrt(
            (1 + (c[:, None] * X * d).mean(axis=0) ** 2) / ((c[:, None] * X) ** 2).mean(axis=0)
        )
        c = np.sqrt((1 + (c[:, None] * X * d).mean(axis=1) ** 2) / ((X * d) ** 2).mean(axis=1))
        drift = np.exp(np.log(d).mean())
        c, d = c * drift, d / drift
    eigenvalues = linalg.svdvals(c[:, None] * X * d) ** 2 / n
    return c / np.sqrt(np.median(eigenvalues) / marchenko_pastur.median(p / n)), d


def principal_axes(Z, k):
    return np.linalg.svd(Z, full_matrices=False)[2][:k].T


def fista(Z, k, penalty, orthogonalise, iterations=3000):
    S = Z.T @ Z / (len(Z) - 1)
    step = 0.5 / linalg.eigvalsh(S)[-1]
    current = ahead = principal_axes(Z, k)
    momentum = 1
    for _ in range(iterations):
        updated = orthogonalise(soft(ahead + 2 * step * S @ ahead, penalty * step))
        following = (1 / 20 + np.sqrt(1 + 4 * momentum**2)) / 2
        current, ahead, momentum = (
            updated,
            updated + (momentum - 1) / following * (updated - current),
            following,
        )
    return current


def lowdin(loadings):
    return linalg.polar(loadings)[0]


def gram_schmidt(loadings):
    Q, R = np.linalg.qr(loadings)
    return Q * np.sign(np.diag(R))


def gpower(Z, k, penalty):
    U, s, _ = np.linalg.svd(Z, full_matrices=False)
    U, weights = U[:, :k], 1 / np.arange(1, k + 1) ** 2
    thresholds, previous = penalty * np.linalg.norm(Z, axis=0).max() * s[:k] / s[0], None
    for _ in range(1000):
        T = soft(Z.T @ U, thresholds)
        objective = np.sum(weights * T**2)
        if previous and objective - previous < 1e-4 * previous:
            break
        U, previous = lowdin(Z @ T * weights), objective
    return T
