"""Judging an embedding without labels: half of the counts make it, and the other half judge it."""

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense
from rmtspca.linalg.neighbours import nearest_neighbours

# As many as vote in the leaderboards' k-NN error.
NEIGHBOURS = 25
# The least variance of a gene's detection, so that one seen twice does not outweigh the others.
LEAST_VARIANCE = 1e-3
# The rounds that fit the chances of detection, and the largest chance that a gene starts from.
FITTING_ROUNDS = 20
LARGEST_FIRST_CHANCE = 0.999
# Stands for zero in a division, where a cell or a gene has no counts.
TINY = 1e-12


def half_of(counts: Matrix, seed: int) -> Matrix:
    """Keep each molecule with probability one half, and return those counts as a CSR matrix.

    Under Poisson noise, the noise in this half is independent of that in the other.
    """
    half = sparse.csr_matrix(counts, copy=True)
    half.sort_indices()
    kept = np.random.default_rng(seed).binomial(half.data.astype(np.int64), 0.5)
    half.data = kept.astype(half.dtype)
    half.eliminate_zeros()
    return half


def neighbour_agreement(embedding: Array, held_out: Matrix) -> Array:
    """Return how well each cell agrees with its neighbours, in which genes `held_out` detects.

    That is the mean cosine between its `_DetectionResiduals` and those of its 25 neighbours in the
    embedding. `held_out` has the counts that the embedding did not see, as cells × genes. Detection
    alone counts, since the sizes of counts would let a few erratic genes decide.
    """
    n_cells, n_genes = held_out.shape
    n_neighbours = min(NEIGHBOURS, n_cells - 1)
    neighbours, _ = nearest_neighbours(embedding, n_neighbours)
    residuals = _DetectionResiduals(held_out)
    gene_blocks = list(blocks(n_genes, n_cells))  # the residuals are dense, so never held whole

    lengths = np.sqrt(sum(np.sum(residuals.of(genes) ** 2, axis=1) for genes in gene_blocks))
    lengths[lengths == 0] = np.inf  # such a cell agrees with none
    # A cosine is a dot product over both lengths. So with these weights on each cell's neighbours,
    # the mean cosine is the cell's dot product with their weighted sum, which adds up over the
    # blocks.
    weights = 1 / (lengths[:, None] * lengths[neighbours] * n_neighbours)
    row_starts = np.arange(n_cells + 1) * n_neighbours
    weighted_graph = sparse.csr_matrix(
        (weights.ravel(), neighbours.ravel(), row_starts), shape=(n_cells, n_cells)
    )

    agreement = np.zeros(n_cells)
    for genes in gene_blocks:
        block = residuals.of(genes)
        agreement += np.einsum("ij,ij->i", block, weighted_graph @ block)
    return agreement


class _DetectionResiduals:
    """Whether each cell detects each gene, less the chance of that, over the gene's usual spread.

    The chance is 1 − exp(−depth · rate), for a depth of the cell and a rate of the gene. So an
    embedding gains nothing by sorting cells by depth.
    """

    def __init__(self, counts: Matrix) -> None:
        self._is_detected = sparse.csc_matrix(counts > 0, dtype=np.float32)
        self._depths, self._rates = _fit_depths_and_rates(
            genes_detected=self._is_detected.getnnz(axis=1),
            cells_detected=self._is_detected.getnnz(axis=0),
        )

    def of(self, genes: slice) -> Array:
        """Return the residuals of all cells in these genes."""
        chances = -np.expm1(-np.outer(self._depths, self._rates[genes]).astype(np.float32))
        mean_chances = chances.mean(axis=0)
        spreads = np.sqrt(np.maximum(mean_chances * (1 - mean_chances), LEAST_VARIANCE))
        return (dense(self._is_detected[:, genes]) - chances) / spreads


def _fit_depths_and_rates(genes_detected: Array, cells_detected: Array) -> tuple[Array, Array]:
    """Return depths and rates whose chances add up to each cell's and each gene's detections.

    `genes_detected` has a number for each cell, and `cells_detected` for each gene. Each round
    multiplies a depth or a rate by its observed detections over its expected ones, so the result is
    approximate. Cells with equally many detections have the same depth, so each such *kind* of cell
    is fitted once, and so is each kind of gene.
    """
    cell_targets, kind_of_cell, cells_of_kind = np.unique(
        genes_detected, return_inverse=True, return_counts=True
    )
    gene_targets, kind_of_gene, genes_of_kind = np.unique(
        cells_detected, return_inverse=True, return_counts=True
    )
    # To start with, the mean cell has the depth 1, at which each rate gives its gene's share of
    # cells.
    depths = cell_targets / max(genes_detected.mean(), TINY)
    rates = -np.log1p(-np.minimum(gene_targets / genes_detected.size, LARGEST_FIRST_CHANCE))
    for _ in range(FITTING_ROUNDS):
        # −expm1(−x) is the chance 1 − exp(−x), here as kinds of cell × kinds of gene.
        expected_of_cells = -np.expm1(-np.outer(depths, rates)) @ genes_of_kind
        depths = depths * cell_targets / np.maximum(expected_of_cells, TINY)
        expected_of_genes = cells_of_kind @ -np.expm1(-np.outer(depths, rates))
        rates = rates * gene_targets / np.maximum(expected_of_genes, TINY)
    return depths[kind_of_cell], rates[kind_of_gene]
