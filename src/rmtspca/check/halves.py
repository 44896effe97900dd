"""Judging an embedding without labels: it is made from half of the counts, and the other half judges it."""

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, blocks, dense
from rmtspca.linalg.neighbours import nearest_neighbours

NEIGHBOURS = 25
LEAST_VARIANCE = 1e-3  # so that a gene seen once or twice does not outweigh the others


def half_of(counts: Matrix, seed: int) -> Matrix:
    """Each molecule is kept with probability one half. Under Poisson noise, the halves' noise is independent."""
    half = sparse.csr_matrix(counts, copy=True)
    half.sort_indices()
    half.data = (
        np.random.default_rng(seed).binomial(half.data.astype(np.int64), 0.5).astype(half.dtype)
    )
    half.eliminate_zeros()
    return half


def neighbour_agreement(embedding: Array, held_out: Matrix) -> Array:
    """For each cell, its mean correlation with its 25 neighbours, in which genes the held-out counts detect.

    Chance is taken out for the depth of each cell and the commonness of each gene, so an embedding gains nothing by
    sorting cells by depth. Detection alone counts, since sizes would let a few erratic genes decide.
    """
    n_cells, seen = len(embedding), sparse.csc_matrix(held_out > 0, dtype=np.float32)
    nearest = nearest_neighbours(embedding, min(NEIGHBOURS, n_cells - 1))[0]
    depths, rates = _detection_model(seen.getnnz(axis=1), seen.getnnz(axis=0))

    def residuals(genes: slice) -> Array:
        chances = -np.expm1(-np.outer(depths, rates[genes]).astype(np.float32))
        usual = chances.mean(axis=0)
        return (dense(seen[:, genes]) - chances) / np.sqrt(
            np.maximum(usual * (1 - usual), LEAST_VARIANCE)
        )

    parts = list(blocks(rates.size, n_cells))
    lengths = np.sqrt(sum(np.sum(residuals(part) ** 2, axis=1) for part in parts))
    lengths[lengths == 0] = np.inf
    weights = 1 / (lengths[nearest] * lengths[:, None] * nearest.shape[1])
    pooling = sparse.csr_matrix(
        (weights.ravel(), nearest.ravel(), np.arange(n_cells + 1) * nearest.shape[1]),
        (n_cells,) * 2,
    )
    return np.sum(
        [np.einsum("ij,ij->i", found, pooling @ found) for found in map(residuals, parts)], axis=0
    )


def _detection_model(of_cells: Array, of_genes: Array) -> tuple[Array, Array]:
    """Depths a and rates b at which the chances 1 − exp(−a·b) add up to each cell's and each gene's detections."""
    (cell_sums, cell_kind, cells), (gene_sums, gene_kind, genes) = (
        np.unique(sums, return_inverse=True, return_counts=True) for sums in (of_cells, of_genes)
    )
    depths = cell_sums / max(of_cells.mean(), 1e-12)
    rates = -np.log1p(-np.minimum(gene_sums / of_cells.size, 0.999))
    for _ in range(20):
        depths = depths * cell_sums / np.maximum(-np.expm1(-np.outer(depths, rates)) @ genes, 1e-12)
        rates = rates * gene_sums / np.maximum(cells @ -np.expm1(-np.outer(depths, rates)), 1e-12)
    return depths[cell_kind], rates[gene_kind]
