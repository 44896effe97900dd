"""Choosing genes: those seen often enough, and among them the most variable."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import (
    Array,
    Matrix,
    column_means,
    squared,
    stored_values,
    varies,
    with_values,
)

# The total of a cell after division by its size factor, as in the paper.
TARGET_TOTAL = 1e4
# The bins of mean expression within which dispersions are compared, as in scanpy.
MEAN_BINS = 20


def least_cells(n_cells: int, min_cell_percent: float) -> float:
    """Return the number of cells that a gene must be seen in more than."""
    # Rounded, so that exactly 0.7% of the cells is not let through by the last bit of 0.7.
    return round(min_cell_percent * n_cells / 100, 9)


def seen_enough(counts: Matrix, min_cell_percent: float) -> Array:
    """Return the mask of the genes of a sparse matrix that over this percentage of cells detect."""
    return counts.getnnz(axis=0) > least_cells(counts.shape[0], min_cell_percent)


def variable_genes(X: Matrix, count: int, flavor: str = "seurat") -> Array:
    """Return the mask of the `count` most variable genes, by one of scanpy's flavours.

    `seurat` takes log-normalised values, and `seurat_v3` takes counts. scanpy keeps every gene that
    ties at the cut-off. Here the earlier gene wins.
    """
    is_varying = varies(X, axis=0)
    n_varying = is_varying.sum()
    if count > n_varying:
        warn(f"{count:,} variable genes were asked for, but only {n_varying:,} vary. All are used.")
    if count >= n_varying:
        return is_varying

    X = X[:, is_varying]
    scores = _seurat_v3_scores(X, count) if flavor == "seurat_v3" else _seurat_scores(X)
    mask = np.zeros_like(is_varying)
    mask[np.flatnonzero(is_varying)[highest(scores, count)]] = True
    return mask


def highest(scores: Array, count: int) -> Array:
    """Return the positions of the `count` highest scores. NaN is lowest, and the earlier wins."""
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:count]


def normalised_dispersions(means: Array, variances: Array) -> Array:
    """Return scanpy's `seurat` score, from each gene's mean and variance before the logarithm.

    That is log(variance / mean), as a z-score among the genes of about the same mean, and NaN for a
    constant gene. scanpy cannot start from these two, which are all that a pass over a file gives.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        dispersions = np.log(np.where(variances > 0, variances, np.nan) / means)
        levels = np.log1p(means)
        inner_edges = np.linspace(levels.min(), levels.max(), MEAN_BINS + 1)[1:-1]
        bin_of_gene = np.searchsorted(inner_edges, levels)

        scores = np.full(means.size, np.nan)
        for number in np.unique(bin_of_gene):
            is_member = (bin_of_gene == number) & ~np.isnan(dispersions)
            members = dispersions[is_member]
            if members.size > 1:
                scores[is_member] = (members - members.mean()) / members.std(ddof=1)
            else:  # a gene alone in its bin has no z-score, and gets 1 as in scanpy
                scores[is_member] = 1
    return scores


def _seurat_scores(logs: Matrix) -> Array:
    """Return the `normalised_dispersions` of log-normalised values."""
    n_cells = logs.shape[0]
    X = with_values(logs, np.expm1(stored_values(logs)))
    means = column_means(X)
    variances = (column_means(squared(X)) - means**2) * n_cells / (n_cells - 1)
    return normalised_dispersions(means, variances)


def _seurat_v3_scores(counts: Matrix, count: int) -> Array:
    """Return each gene's standardised variance, from scanpy."""
    import anndata
    import scanpy  # an optional dependency

    adata = anndata.AnnData(counts)
    scanpy.pp.highly_variable_genes(adata, flavor="seurat_v3", n_top_genes=count)
    return adata.var["variances_norm"].to_numpy()
