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
from rmtspca.preprocessing.filters import least_cells

TARGET_TOTAL = 1e4  # of a cell, after division by its size factor
MEAN_BINS = 20


def seen_enough(counts: Matrix, min_cell_percent: float) -> Array:
    return counts.getnnz(axis=0) > least_cells(counts.shape[0], min_cell_percent)


def variable_genes(X: Matrix, count: int, flavor: str = "seurat") -> Array:
    """A mask of the `count` most variable genes. `seurat` takes log-normalised values, `seurat_v3` counts.

    scanpy keeps every gene that ties at the cut-off. Here the earlier gene wins.
    """
    usable = varies(X, axis=0)
    if count >= usable.sum():
        if count > usable.sum():
            warn(
                f"{count:,} variable genes were asked for, but only {usable.sum():,} vary. All are used."
            )
        return usable
    scores = (
        _variances_by_scanpy(X[:, usable], count)
        if flavor == "seurat_v3"
        else _dispersions(X[:, usable])
    )
    mask = np.zeros(X.shape[1], dtype=bool)
    mask[np.flatnonzero(usable)[highest(scores, count)]] = True
    return mask


def highest(scores: Array, count: int) -> Array:
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:count]


def normalised_dispersions(means: Array, variances: Array) -> Array:
    """scanpy's `seurat` score, from each gene's mean and variance before the logarithm.

    It is written out because it needs only these sums, which can be taken from disk, and because importing scanpy
    takes longer than a small fit. A test holds it to scanpy's.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        dispersions, levels = (
            np.log(np.where(variances > 0, variances, np.nan) / means),
            np.log1p(means),
        )
        bins = np.searchsorted(np.linspace(levels.min(), levels.max(), MEAN_BINS + 1)[1:-1], levels)
        scores = np.full(means.size, np.nan)
        for members in ((bins == number) & ~np.isnan(dispersions) for number in np.unique(bins)):
            values = dispersions[members]
            scores[members] = (
                (values - values.mean()) / values.std(ddof=1) if values.size > 1 else 1
            )
    return scores


def _dispersions(logs: Matrix) -> Array:
    X, n_cells = with_values(logs, np.expm1(stored_values(logs))), logs.shape[0]
    means = column_means(X)
    return normalised_dispersions(
        means, (column_means(squared(X)) - means**2) * n_cells / (n_cells - 1)
    )


def _variances_by_scanpy(counts: Matrix, count: int) -> Array:
    import anndata
    import scanpy  # takes seconds, and is an optional dependency

    adata = anndata.AnnData(counts)
    scanpy.pp.highly_variable_genes(adata, flavor="seurat_v3", n_top_genes=count)
    return adata.var["variances_norm"].to_numpy()
