"""The benchmark's plain PCA: gene z-scores, then k components."""

import numpy as np
from scipy import linalg

from rmtspca.linalg.gram import centred_gram
from rmtspca.linalg.matrices import Array, Matrix, column_means, dense, scaled, squared, varies

ROUNDING = 1e-12  # a variance under this share of the mean square is taken for zero


def principal_scores(X: Matrix, n_components: int, standardise: bool = True) -> Array:
    """Return cells × components: the scores of the centred matrix on its leading axes.

    They come exactly from the smaller Gram matrix. scikit-learn's PCA would need sparse values
    to be dense before it could give them z-scores, or else would iterate from a random start.
    """
    n_cells, n_genes = X.shape
    gene_scale = _inverse_deviations(X) if standardise else np.ones(n_genes)
    X = scaled(X, np.ones(n_cells), gene_scale)
    means = column_means(X)
    of_genes = n_genes < n_cells
    gram = centred_gram(X, means, of_genes, np.float32)

    n_components = min(n_components, n_cells - 1, n_genes)
    leading = (len(gram) - n_components, len(gram) - 1)
    eigenvalues, vectors = linalg.eigh(gram, subset_by_index=leading, overwrite_a=True)
    eigenvalues = eigenvalues[::-1]
    vectors = vectors[:, ::-1].astype(np.float64)
    if of_genes:
        return dense(X @ vectors) - means @ vectors
    return vectors * np.sqrt(np.maximum(eigenvalues, 0))


def _inverse_deviations(X: Matrix) -> Array:
    """Return one over each gene's standard deviation, or 0 for a constant gene."""
    X = X.astype(np.float64, copy=False)
    mean_square = column_means(squared(X))
    variance = mean_square - column_means(X) ** 2
    usable = varies(X, axis=0) & (variance > ROUNDING * mean_square)
    inverse = np.zeros_like(variance)
    inverse[usable] = 1 / np.sqrt(variance[usable])
    return inverse
