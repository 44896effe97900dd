"""How well a method's expected counts foretell the molecules that were held out.

All matrices are dense, with cells in rows and genes in columns. A method sees the `given` counts,
and predicts the `expected` ones. The `held_out` counts are the other molecules of the same cells.
"""

import numpy as np

from rmtspca.linalg.matrices import Array

OPEN_PROBLEMS_DEPTH = 10_000  # to which their squared error scales every cell
PSEUDOCOUNT = 0.5  # added to a gene's total, so that a gene with no molecule has a share
MEAN_SHARE_WEIGHT = 0.01  # mixed into each prediction, so that a zero costs no infinite loss
CALIBRATION_ROUNDS = 10  # of scaling cells and genes in turn; the shares then change by under 1%
LEAST_VALUE = 1e-12  # lets a cell or a gene that is all zero be scaled
STRONG_CORRELATION = 0.3  # one that a reader would believe
VISIBLE_SPREAD = 0.1  # a gene whose standard deviation is a smaller part of its mean looks flat


def squared_error(expected: Array, held_out: Array) -> float:
    """Return the mean squared error of Open Problems' denoising task.

    That is the mean of (log1p(10⁴ x / Σx) − log1p(10⁴ y / Σy))², where each sum is over a cell's
    genes (openproblems-bio/task_denoising, src/metrics/mse). No gene is rescaled. A negative
    prediction, whose logarithm may not exist, counts as zero.
    """
    differences = _log_normalised(np.maximum(expected, 0)) - _log_normalised(held_out)
    return float(np.mean(differences**2))


def _log_normalised(counts: Array) -> Array:
    """Scale each cell to 10,000 and take log1p. An empty cell stays zero, as in scanpy."""
    depths = counts.sum(axis=1, keepdims=True, dtype=np.float64)
    return np.log1p(OPEN_PROBLEMS_DEPTH * counts / np.where(depths > 0, depths, 1))


def calibrated_shares(expected: Array, given: Array) -> Array:
    """Return each gene's share of each cell, scaled so that genes have their totals in `given`.

    The shares p are scaled in turn towards Σⱼ pᵢⱼ = 1 in each cell i, and Σᵢ depthᵢ pᵢⱼ = totalⱼ
    for each gene j. A method's own scale of cells and of genes then makes no difference. Negatives
    count as zero.
    """
    depths = given.sum(axis=1)
    gene_totals = given.sum(axis=0) + PSEUDOCOUNT
    shares = np.maximum(expected, 0) + LEAST_VALUE
    for _ in range(CALIBRATION_ROUNDS):
        shares /= shares.sum(axis=1, keepdims=True)
        shares *= gene_totals / (depths @ shares)
    return shares / shares.sum(axis=1, keepdims=True)


def likelihood_gain(shares: Array, given: Array, held_out: Array) -> float:
    """Return the log-likelihood that the shares gain over each gene's mean, in nats per molecule.

    That is Σ y log(p / m) / Σ y over the held-out counts y, where m is the gene's share of all
    the given molecules, and p is 0.99 of the cell's own share plus 0.01 m.
    """
    gene_totals = given.sum(axis=0) + PSEUDOCOUNT
    mean_shares = gene_totals / gene_totals.sum()
    predicted = (1 - MEAN_SHARE_WEIGHT) * shares + MEAN_SHARE_WEIGHT * mean_shares
    return float(np.sum(held_out * np.log(predicted / mean_shares)) / held_out.sum())


def false_correlations(null_shares: Array) -> float:
    """Return the share of pairs of genes with no signal that vary visibly, and together.

    `null_shares` are the `calibrated_shares` of simulated genes that have one rate in all cells. A
    pair counts if both genes pass `VISIBLE_SPREAD`, and their |correlation| `STRONG_CORRELATION`.
    """
    n_genes = null_shares.shape[1]
    is_varying = null_shares.std(axis=0) > VISIBLE_SPREAD * null_shares.mean(axis=0)
    if is_varying.sum() < 2:
        return 0.0
    correlations = np.corrcoef(null_shares[:, is_varying], rowvar=False)
    is_strong = np.abs(correlations) > STRONG_CORRELATION
    n_strong_pairs = np.count_nonzero(np.triu(is_strong, k=1))  # each pair once
    n_pairs = n_genes * (n_genes - 1) / 2
    return float(n_strong_pairs / n_pairs)
