"""A reimplementation of scLENS (Kim et al. 2024), which has no Python package.

It keeps the eigenvectors above a fitted Marchenko–Pastur edge that survive small perturbations of the counts.
"""

from itertools import combinations

import numpy as np
from scipy import integrate, linalg, special

from rmtspca.linalg.matrices import Array, Matrix, dense

PERTURBATIONS = 20
LEAST_STABILITY = 0.5


def sclens(counts: Matrix, seed: int = 0) -> Array:
    """The embedding, cells × robust signals. It may have no columns."""
    rng, counts = np.random.default_rng(seed), dense(counts).astype(np.float32)
    eigenvalues, vectors = _decompose(counts)
    null_eigenvalues, _ = _decompose(rng.permuted(counts, axis=1))
    n_signals = int(np.sum(eigenvalues > _signal_threshold(eigenvalues, null_eigenvalues)))
    if n_signals == 0:
        return np.zeros((len(counts), 0))
    signals, zeros = vectors[:, :n_signals], np.flatnonzero(counts == 0)
    flips = round((1 - _sparsity(counts, zeros, rng)) * zeros.size)
    matches = []
    for _ in range(PERTURBATIONS):
        _, candidates = _decompose(_perturbed(counts, zeros, flips, rng), leading=2 * n_signals)
        matches.append(candidates[:, np.abs(signals.T @ candidates).argmax(axis=1)])
    scores = np.array(
        [np.abs(first.T @ second).max(axis=1) for first, second in combinations(matches, 2)]
    )
    robust = np.array([_median_without_outliers(column) > LEAST_STABILITY for column in scores.T])
    return (signals * np.sqrt(eigenvalues[:n_signals]))[:, robust]


def _normalise(counts: Array) -> Array:
    values = np.log1p(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-12))
    values -= values.mean(axis=0)
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    values /= np.where(spread > 0, spread, 1)
    norms = np.sqrt(np.einsum("ij,ij->i", values, values))
    values *= (norms.mean() / norms)[:, None]
    values -= values.mean(axis=0)
    return values


def _decompose(counts: Array, leading: int | None = None) -> tuple[Array, Array]:
    """The non-zero eigenvalues of N·Nᵀ/p in descending order, with their cell-side eigenvectors."""
    normalised = _normalise(counts)
    n_cells, n_genes = normalised.shape
    of_genes = n_genes < n_cells
    gram = linalg.blas.ssyrk(1 / n_genes, normalised.T, trans=not of_genes, lower=True)
    if leading is None:
        values, vectors = linalg.eigh(gram, driver="evd", overwrite_a=True)
    else:
        values, vectors = linalg.eigh(
            gram, subset_by_index=(max(len(gram) - leading, 0), len(gram) - 1)
        )
    kept = np.flatnonzero(values > 1e-6 * values[-1])[::-1]
    values, vectors = values[kept], vectors[:, kept]
    if of_genes:
        vectors = normalised @ vectors
        vectors /= np.linalg.norm(vectors, axis=0)
    return values.astype(np.float64), vectors


def _signal_threshold(eigenvalues: Array, null_eigenvalues: Array) -> float:
    def law(values: Array) -> tuple[float, float, float]:
        ratio = float(np.mean(values**2) / values.mean() ** 2 - 1)
        return values.mean() * (1 - ratio**0.5) ** 2, values.mean() * (1 + ratio**0.5) ** 2, ratio

    lower, upper, ratio = law(null_eigenvalues)
    for _ in range(1000):
        previous = upper
        lower, upper, ratio = law(eigenvalues[(eigenvalues > lower) & (eigenvalues < upper)])
        if abs(upper - previous) < 1e-3 * previous:
            break
    return upper + (eigenvalues.size / ratio) ** (-2 / 3) * ratio ** (5 / 6) * (1 + ratio**0.5) ** (
        4 / 3
    )


def _sparsity(counts: Array, zeros: Array, rng: np.random.Generator) -> float:
    """One minus the share of flipped entries that turns the noise eigenvectors into unrelated ones."""
    side = min(counts.shape)
    chance = integrate.quad(lambda x: 1 - special.erf(x / 2**0.5) ** side, 0, 10)[0] / side**0.5
    binary = (counts > 0).astype(np.float32)
    _, unperturbed = _decompose(binary)
    in_a_row = 0
    for thousandths in range(999, 899, -1):
        flips = min(round((1 - thousandths / 1000) * counts.size), zeros.size)
        _, vectors = _decompose(_perturbed(binary, zeros, flips, rng))
        likeness = np.abs(vectors[:, vectors.shape[1] // 2 :].T @ unperturbed).max(axis=1)
        in_a_row = in_a_row + 1 if np.sort(likeness)[1] < chance else 0
        if in_a_row == 5:
            break
    return (thousandths + 4) / 1000


def _perturbed(counts: Array, zeros: Array, flips: int, rng: np.random.Generator) -> Array:
    changed = counts.copy()
    changed.flat[rng.choice(zeros, flips, replace=False, shuffle=False)] = 1
    return changed


def _median_without_outliers(scores: Array) -> float:
    lower, upper = np.percentile(scores, [25, 75])
    reach = 1.5 * (upper - lower)
    return float(np.median(scores[(scores >= lower - reach) & (scores <= upper + reach)]))
