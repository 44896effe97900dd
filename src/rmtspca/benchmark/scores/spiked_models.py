"""Figure S1: simulated mixtures of a covariance spike and a mean, against their theory.

The model is X = A^½ Y (B + Q)^½ + P, for standard normal noise Y, diagonal variances A of the
cells and B of the genes, a spike Q = 45 u₁u₁ᵀ and a mean P = √(θn) u₃u₂ᵀ. X is n cells × p
genes. u₁ and u₂ are unit vectors over the genes, and u₃ is one over the cells. The values are those
that the paper's figure was made with. Its caption gives others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rmtspca.linalg.matrices import Array
from rmtspca.rmt.separable import SeparableModel

SPIKE = 45.0  # the eigenvalue of Q
MEAN_STRENGTH = 4.0  # θ
SPIKE_GENES = (0.2, 0.8)  # u₁, on the first two genes
CORRELATED_MEAN_GENES = (0.7, 0.3)  # u₂ in panels b and d, on the same two genes
NOISY_GENE_VARIANCE = 12.0  # in B, where the other genes have 1
NOISY_GENE_SHARE = 1 / 60
NOISY_CELL_VARIANCE = 8.0  # in A of panels a and b
QUIET_CELL_VARIANCE = 0.1
NOISY_CELL_SHARE = 1 / 30


class Panel(NamedTuple):
    """One simulated matrix."""

    letter: str
    eigenvalues: Array  # of XᵀX / n, in descending order
    predictions: dict[str, Array]  # the outliers that each equation predicts


def panels(n_cells: int, n_genes: int, seed: int) -> Iterator[Panel]:
    """Simulate the four panels, from one draw of the noise."""
    rng = np.random.default_rng(seed)
    is_noisy_gene = np.arange(n_genes)[::-1] < NOISY_GENE_SHARE * n_genes  # the last ones
    is_noisy_cell = np.arange(n_cells) < NOISY_CELL_SHARE * n_cells
    gene_variances = np.where(is_noisy_gene, NOISY_GENE_VARIANCE, 1)
    unequal_variances = np.where(is_noisy_cell, NOISY_CELL_VARIANCE, QUIET_CELL_VARIANCE)
    spike_genes = _on_first_genes(SPIKE_GENES, n_genes)

    spiked_noise = _draw_spiked_noise(rng, gene_variances, spike_genes, is_noisy_cell)
    mean_cells = _unit_vector(rng.random(n_cells))  # u₃
    independent_genes = _unit_vector(rng.random(n_genes))  # u₂ in panels a and c
    correlated_genes = _on_first_genes(CORRELATED_MEAN_GENES, n_genes)

    def eigenvalues(cell_variances: Array, mean_genes: Array) -> Array:
        """Return those of XᵀX / n in descending order, for this diagonal of A and this u₂."""
        X = np.sqrt(cell_variances)[:, None] * spiked_noise
        X += np.outer(np.sqrt(MEAN_STRENGTH * n_cells) * mean_cells, mean_genes)
        X = X.astype(np.float32)
        return linalg.eigvalsh(X.T @ X / n_cells)[::-1]

    # With unequal cells, each spike has its own equation, which knows nothing of the other.
    model = SeparableModel(unequal_variances, gene_variances, n_genes / n_cells)
    predictions = {
        "separable": model.covariance_outliers(1 + SPIKE),  # B + Q along u₁, where B is 1
        "mean": model.mean_outliers(MEAN_STRENGTH),
    }
    yield Panel("a", eigenvalues(unequal_variances, independent_genes), predictions)
    yield Panel("b", eigenvalues(unequal_variances, correlated_genes), predictions)

    # With equal cells, one equation serves every isolated eigenvalue of B + Q + PᵀP / n.
    equal_variances = np.ones(n_cells)
    model = SeparableModel(equal_variances, gene_variances, n_genes / n_cells)
    from_mean = model.mean_outliers(MEAN_STRENGTH)
    for letter, mean_genes in {"c": independent_genes, "d": correlated_genes}.items():
        # Genes × 2, with signal · signalᵀ = Q + PᵀP / n.
        signal = np.column_stack([SPIKE**0.5 * spike_genes, MEAN_STRENGTH**0.5 * mean_genes])
        spikes = _isolated_eigenvalues(gene_variances, signal)
        from_spikes = np.concatenate([model.covariance_outliers(spike) for spike in spikes])
        predictions = {"whitened": from_spikes, "mean": from_mean}
        yield Panel(letter, eigenvalues(equal_variances, mean_genes), predictions)


def _draw_spiked_noise(
    rng: np.random.Generator, gene_variances: Array, spike_genes: Array, is_noisy_cell: Array
) -> Array:
    """Draw Y (B + Q)^½, in which Y u₁ has a mean square of exactly 1 in each group of cells.

    The theory is for the limit in which that holds. At the paper's size only 133 noisy cells
    carry most of the spike, so in a free draw its strength, and both of its outliers, would be
    off by about √(2/133) = 12%.
    """
    noise = rng.normal(size=(is_noisy_cell.size, gene_variances.size))
    drawn_scores = noise @ spike_genes
    spike_scores = np.sqrt(1 + SPIKE) * drawn_scores
    for is_in_group in (is_noisy_cell, ~is_noisy_cell):
        spike_scores[is_in_group] /= np.sqrt(np.mean(drawn_scores[is_in_group] ** 2))
    # u₁ lies on genes where B is 1, so Q changes only the scores along u₁.
    return noise * np.sqrt(gene_variances) + np.outer(spike_scores - drawn_scores, spike_genes)


def _on_first_genes(entries: tuple[float, ...], n_genes: int) -> Array:
    """Return the unit vector that is proportional to these entries, followed by zeros."""
    return _unit_vector(np.pad(entries, (0, n_genes - len(entries))))


def _unit_vector(vector: Array) -> Array:
    """Return the vector divided by its length."""
    return vector / np.linalg.norm(vector)


def _isolated_eigenvalues(diagonal: Array, signal: Array) -> list[float]:
    """Return the eigenvalues of diag + signal · signalᵀ that are not values of the diagonal.

    `signal` is genes × vectors, and a *level* is a value of the diagonal. Split each vector into
    its parts on the genes of each level. The matrix maps the span of those parts into itself, and
    is the diagonal alone on the rest. So only its restriction to that small span is solved.
    """
    levels = np.unique(diagonal)
    parts = [np.where((diagonal == level)[:, None], signal, 0) for level in levels]
    basis = linalg.orth(np.hstack(parts))
    signal_in_basis = basis.T @ signal
    restricted = basis.T @ (diagonal[:, None] * basis) + signal_in_basis @ signal_in_basis.T
    return [
        float(value)
        for value in linalg.eigvalsh(restricted)
        if not np.isclose(value, levels, rtol=0).any()
    ]
