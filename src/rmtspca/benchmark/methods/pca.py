"""The benchmark's plain PCA: gene z-scores, then k components."""

import numpy as np
from scipy import linalg

from rmtspca.linalg.gram import centred_gram
from rmtspca.linalg.matrices import Array, Matrix, column_means, dense, scaled, squared, varies


def principal_scores(X: Matrix, rank: int, standardise: bool = True) -> Array:
    """Scores on the leading axes, exactly, through the smaller Gram matrix. Sparse input stays sparse."""
    n_cells, n_genes = X.shape
    X = scaled(X, np.ones(n_cells), _inverse_spread(X) if standardise else np.ones(n_genes))
    means, of_genes = column_means(X), n_genes < n_cells
    gram = centred_gram(X, means, of_genes, np.float32)
    rank = min(rank, n_cells - 1, n_genes)
    values, vectors = linalg.eigh(
        gram, subset_by_index=(len(gram) - rank, len(gram) - 1), overwrite_a=True
    )
    values, vectors = values[::-1], vectors[:, ::-1].astype(np.float64)
    return (
        dense(X @ vectors) - means @ vectors
        if of_genes
        else vectors * np.sqrt(np.maximum(values, 0))
    )


def _inverse_spread(X: Matrix) -> Array:
    X = X.astype(np.float64, copy=False)
    mean_square = column_means(squared(X))
    variance = mean_square - column_means(X) ** 2
    usable = varies(X, axis=0) & (variance > 1e-12 * mean_square)
    return np.where(usable, 1 / np.sqrt(np.where(usable, variance, 1)), 0)
