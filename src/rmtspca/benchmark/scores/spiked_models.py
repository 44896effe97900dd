"""Figure S1: simulated mixtures of a covariance spike and a mean, against their theory.

X = A^½ Y (B + Q)^½ + P, with the values that the paper's figure was made with. Its caption gives others.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array
from rmtspca.rmt.separable import SeparableModel

SPIKE, MEAN_STRENGTH = 45.0, 4.0  # Q = 45 u₁u₁ᵀ, and θ
HIGH_GENE_VARIANCE, HIGH_GENE_SHARE = 12.0, 1 / 60
HIGH_CELL_VARIANCE, LOW_CELL_VARIANCE, HIGH_CELL_SHARE = 8.0, 0.1, 1 / 30
SHOWN_SHARE = 1 / 6  # of the eigenvalues


def panels(n_cells: int, n_genes: int, seed: int) -> Iterator[tuple[str, Array, dict[str, Array]]]:
    """For a to d: the eigenvalues in descending order, and the outliers that each equation predicts."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(n_cells, n_genes))
    gene_variances = np.where(
        np.arange(n_genes)[::-1] < HIGH_GENE_SHARE * n_genes, HIGH_GENE_VARIANCE, 1
    )
    unequal_cells = np.where(
        np.arange(n_cells) < HIGH_CELL_SHARE * n_cells, HIGH_CELL_VARIANCE, LOW_CELL_VARIANCE
    )
    spike_genes, correlated = (
        _unit(np.pad(pair, (0, n_genes - 2))) for pair in ([0.2, 0.8], [0.7, 0.3])
    )
    mean_cells, independent = _unit(rng.random(n_cells)), _unit(rng.random(n_genes))
    # u₁ lies on genes where B is 1, so (B + Q)^½ is B^½ plus a multiple of u₁u₁ᵀ.
    coloured = noise * np.sqrt(gene_variances) + ((1 + SPIKE) ** 0.5 - 1) * np.outer(
        noise @ spike_genes, spike_genes
    )

    for names, cell_variances in (("ab", unequal_cells), ("cd", np.ones(n_cells))):
        model = SeparableModel(cell_variances, gene_variances, n_genes / n_cells)
        from_mean = model.mean_outliers(MEAN_STRENGTH)
        for panel, mean_genes in zip(names, (independent, correlated), strict=True):
            X = np.sqrt(cell_variances)[:, None] * coloured
            X += np.outer((MEAN_STRENGTH * n_cells) ** 0.5 * mean_cells, mean_genes)
            X = X.astype(np.float32)
            eigenvalues = linalg.eigvalsh(X.T @ X / n_cells)[::-1]
            signal = np.column_stack([SPIKE**0.5 * spike_genes, MEAN_STRENGTH**0.5 * mean_genes])
            spikes = [1 + SPIKE] if names == "ab" else _isolated_eigenvalues(gene_variances, signal)
            from_spikes = np.concatenate([model.covariance_outliers(spike) for spike in spikes])
            yield (
                panel,
                eigenvalues,
                {"separable" if names == "ab" else "whitened": from_spikes, "mean": from_mean},
            )


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _isolated_eigenvalues(diagonal: Array, signal: Array) -> list[float]:
    """Those of diag + signal·signalᵀ that leave the diagonal's values, found in the few directions that move."""
    levels = np.unique(diagonal)
    basis = linalg.orth(np.hstack([signal * (diagonal == level)[:, None] for level in levels]))
    values = linalg.eigvalsh(
        basis.T @ (diagonal[:, None] * basis) + (basis.T @ signal) @ (signal.T @ basis)
    )
    return [float(value) for value in values if np.abs(value - levels).min() > 1e-8]
