"""What a reference's fit leaves out of new cells. A type that it lacks may differ in nothing else.

A cell's *residual* is what the fit's mean and components leave of its biwhitened roots, scaled to
length 1. Residuals of pure noise have nothing in common. The *roots* are the square or cube roots
of the counts, and `explained` is an orthonormal basis of that mean and those components, as
columns.
"""

import numpy as np
from scipy import linalg

from rmtspca.decomposition.scores import RootScorer, raised, times
from rmtspca.embedding.batches import evenly_spaced
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, dense, scaled, squared
from rmtspca.rmt.marchenko_pastur import edges

MAX_SAMPLED = 1000  # cells, among which shared directions are sought; it bounds the time
MAX_DIRECTIONS = 12  # an empirical cap
# With fewer genes than this for each component, as on a panel, the components and the cells' own
# types take up so much of the space that the residuals of known types agree too. It is empirical.
LEAST_GENES_PER_COMPONENT = 8
MAX_SHARE = 0.9  # so that copies of one cell, which share everything, have a finite novelty
TINY = 1e-12  # keeps a division finite where a cell has no residual


def shared_residual_shares(scorer: RootScorer, counts: Chunks) -> Array:
    """Return the share of each cell's squared residual that lies in directions shared by others.

    `counts` holds the new cells, on the genes of the `scorer`.
    """
    if counts.n_genes < LEAST_GENES_PER_COMPONENT * scorer.projection.shape[1]:
        return np.zeros(counts.shape[0])
    explained, _ = np.linalg.qr(np.column_stack([scorer.mean, scorer.projection]))
    cells = np.arange(counts.shape[0])
    is_sampled = np.isin(cells, evenly_spaced(cells, MAX_SAMPLED))
    sample = counts.cells(is_sampled).load()
    directions = _shared_directions(_scaled_roots(sample, scorer), explained)
    shares = counts.each(_shares_of_chunk, scorer, explained, directions)
    return np.minimum(np.concatenate(shares), MAX_SHARE)


def _shared_directions(roots: Matrix, explained: Array) -> Array:
    """Return genes × directions along which the cells' residuals agree more than noise would.

    They are the outliers of the residuals' spectrum, which is not centred, since all the cells may
    be of one new type. A direction's squared length is the share of its eigenvalue above the edge.
    """
    n_cells, n_genes = roots.shape
    explained = explained.astype(np.float32)
    residuals = dense(roots) - (roots @ explained) @ explained.T
    residuals /= np.linalg.norm(residuals, axis=1, keepdims=True) + TINY
    largest = (max(n_cells - MAX_DIRECTIONS, 0), n_cells - 1)  # places in ascending order
    eigenvalues, cell_vectors = linalg.eigh(residuals @ residuals.T, subset_by_index=largest)
    # With rows of length 1, that matrix is a covariance of the cells, with the genes as its
    # samples. So the law's ratio is the other way up here.
    _, edge = edges(n_cells / n_genes)
    is_outlier = eigenvalues > edge
    eigenvalues = eigenvalues[is_outlier]
    # For an eigenvector u of RRᵀ with the eigenvalue λ, Rᵀu/√λ is one of RᵀR, of length 1.
    unit_directions = residuals.T @ cell_vectors[:, is_outlier] / np.sqrt(eigenvalues)
    return unit_directions * np.sqrt(1 - edge / eigenvalues)


def _shares_of_chunk(
    counts: Matrix, scorer: RootScorer, explained: Array, directions: Array
) -> Array:
    """Return each cell's squared length along `directions`, over that of its whole residual."""
    roots = _scaled_roots(counts, scorer)
    squared_scores = times(roots, np.hstack([explained, directions])).astype(np.float64) ** 2
    of_explained, of_directions = np.hsplit(squared_scores, [explained.shape[1]])
    # By Pythagoras, so that the dense residuals are never formed. The directions are orthogonal to
    # `explained`, so a cell has the same scores on them as its residual has.
    squared_residuals = squared(roots) @ np.ones(roots.shape[1]) - of_explained.sum(axis=1)
    return of_directions.sum(axis=1) / np.maximum(squared_residuals, TINY)


def _scaled_roots(counts: Matrix, scorer: RootScorer) -> Matrix:
    """Return the roots of the counts times the genes' scales. The cells' own scales cancel."""
    roots = raised(scorer.power, counts)
    return scaled(roots, np.ones(roots.shape[0]), scorer.gene_scale, np.float32)
