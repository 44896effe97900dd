"""A reimplementation of scLENS (Kim et al. 2024), which has no Python package.

It keeps those eigenvectors above a fitted Marchenko–Pastur edge that survive small perturbations
of the counts. The constants are its authors'.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, special

from rmtspca.linalg.matrices import Array, Matrix, dense

PERTURBATIONS = 20
LEAST_STABILITY = 0.5  # the median likeness of a signal to itself, between two perturbations
EDGE_TOLERANCE = 1e-3  # the fit of the law stops when its upper edge moves by less than this share
RUN_BELOW_CHANCE = 5  # the search for a sparsity stops after this many in a row
ZERO_EIGENVALUE = 1e-6  # as a share of the largest: the rounding of single precision


class _Law(NamedTuple):
    """A Marchenko–Pastur law."""

    lower_edge: float
    upper_edge: float
    ratio: float


def sclens(counts: Matrix, seed: int = 0) -> Array:
    """Return the embedding, as cells × robust signals. It may have no columns."""
    rng = np.random.default_rng(seed)
    counts = dense(counts).astype(np.float32)
    eigenvalues, vectors = _decompose(counts)
    null_eigenvalues, _ = _decompose(rng.permuted(counts, axis=1))
    n_signals = np.count_nonzero(eigenvalues > _signal_threshold(eigenvalues, null_eigenvalues))
    if n_signals == 0:
        return np.zeros((len(counts), 0))
    signals = vectors[:, :n_signals]
    is_robust = _stabilities(signals, counts, rng) > LEAST_STABILITY
    return (signals * np.sqrt(eigenvalues[:n_signals]))[:, is_robust]


def _normalise(counts: Array) -> Array:
    """Return N: log1p of each cell's shares, gene z-scores, cells of one norm, genes centred."""
    values = np.log1p(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-12))
    values -= values.mean(axis=0)
    gene_deviations = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    values /= np.where(gene_deviations > 0, gene_deviations, 1)
    cell_norms = np.sqrt(np.einsum("ij,ij->i", values, values))
    values *= (cell_norms.mean() / cell_norms)[:, None]
    values -= values.mean(axis=0)
    return values


def _decompose(counts: Array, n_leading: int | None = None) -> tuple[Array, Array]:
    """Return the non-zero eigenvalues of N Nᵀ / genes, largest first, and their eigenvectors."""
    normalised = _normalise(counts)
    n_cells, n_genes = normalised.shape
    of_genes = n_genes < n_cells  # the smaller Gram matrix has the same eigenvalues
    gram = linalg.blas.ssyrk(1 / n_genes, normalised.T, trans=not of_genes, lower=True)
    if n_leading is None:
        eigenvalues, vectors = linalg.eigh(gram, driver="evd", overwrite_a=True)
    else:
        leading = (max(len(gram) - n_leading, 0), len(gram) - 1)
        eigenvalues, vectors = linalg.eigh(gram, subset_by_index=leading)

    descending = np.flatnonzero(eigenvalues > ZERO_EIGENVALUE * eigenvalues[-1])[::-1]
    vectors = vectors[:, descending]
    if of_genes:
        vectors = normalised @ vectors
        vectors /= np.linalg.norm(vectors, axis=0)
    return eigenvalues[descending].astype(np.float64), vectors


def _signal_threshold(eigenvalues: Array, null_eigenvalues: Array) -> float:
    """Return the upper edge of the law that fits the bulk, plus one Tracy–Widom scale.

    The fit starts from the law of the shuffled counts, and is repeated on the eigenvalues between
    its edges until they stand still.
    """
    law = _law_of(null_eigenvalues)
    for _ in range(1000):
        previous = law
        law = _law_of(eigenvalues[(eigenvalues > law.lower_edge) & (eigenvalues < law.upper_edge)])
        if abs(law.upper_edge - previous.upper_edge) < EDGE_TOLERANCE * previous.upper_edge:
            break
    longer_side = eigenvalues.size / law.ratio
    shape_factor = law.ratio ** (5 / 6) * (1 + law.ratio**0.5) ** (4 / 3)
    return law.upper_edge + longer_side ** (-2 / 3) * shape_factor


def _law_of(eigenvalues: Array) -> _Law:
    """Return the law with their first two moments. Its edges are mean × (1 ± √ratio)²."""
    mean = eigenvalues.mean()
    ratio = float(np.mean(eigenvalues**2) / mean**2 - 1)
    return _Law(
        lower_edge=mean * (1 - ratio**0.5) ** 2,
        upper_edge=mean * (1 + ratio**0.5) ** 2,
        ratio=ratio,
    )


def _stabilities(signals: Array, counts: Array, rng: np.random.Generator) -> Array:
    """Return how like itself each signal stays, between pairs of perturbations of the counts."""
    zeros = np.flatnonzero(counts == 0)
    n_flips = round((1 - _sparsity(counts, zeros, rng)) * zeros.size)
    matches = []
    for _ in range(PERTURBATIONS):
        _, candidates = _decompose(_perturbed(counts, zeros, n_flips, rng), 2 * signals.shape[1])
        closest = np.abs(signals.T @ candidates).argmax(axis=1)
        matches.append(candidates[:, closest])
    likeness_by_pair = np.array(
        [np.abs(first.T @ second).max(axis=1) for first, second in combinations(matches, 2)]
    )
    return np.array([_median_without_outliers(likeness) for likeness in likeness_by_pair.T])


def _sparsity(counts: Array, zeros: Array, rng: np.random.Generator) -> float:
    """Return the sparsity of the least perturbation that scrambles the noise's eigenvectors."""
    side = min(counts.shape)
    # The expected largest magnitude among `side` draws from N(0, 1 / side).
    expected_largest, _ = integrate.quad(lambda x: 1 - special.erf(x / 2**0.5) ** side, 0, 10)
    chance = expected_largest / side**0.5

    binary = (counts > 0).astype(np.float32)
    _, unperturbed = _decompose(binary)
    run_length = 0
    for thousandths in range(999, 899, -1):
        n_flips = min(round((1 - thousandths / 1000) * counts.size), zeros.size)
        _, vectors = _decompose(_perturbed(binary, zeros, n_flips, rng))
        noise_vectors = vectors[:, vectors.shape[1] // 2 :]
        likeness = np.abs(noise_vectors.T @ unperturbed).max(axis=1)
        second_smallest = np.sort(likeness)[1]
        run_length = run_length + 1 if second_smallest < chance else 0
        if run_length == RUN_BELOW_CHANCE:
            break
    return (thousandths + RUN_BELOW_CHANCE - 1) / 1000  # where the run began


def _perturbed(counts: Array, zeros: Array, n_flips: int, rng: np.random.Generator) -> Array:
    """Return a copy in which this many of the zeros, given by flat index, are ones."""
    changed = counts.copy()
    changed.flat[rng.choice(zeros, n_flips, replace=False, shuffle=False)] = 1
    return changed


def _median_without_outliers(values: Array) -> float:
    """Return the median of the values within Tukey's fences."""
    lower, upper = np.percentile(values, [25, 75])
    reach = 1.5 * (upper - lower)
    return float(np.median(values[(values >= lower - reach) & (values <= upper + reach)]))
