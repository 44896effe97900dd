"""Choosing genes: those seen often enough, and among them the most variable."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import Array, Matrix, varies

TARGET_TOTAL = 1e4  # of a cell, after division by its size factor


def seen_enough(counts: Matrix, min_cell_percent: float) -> Array:
    # Rounded, so that exactly 0.7% of the cells is not let through by the last bit of 0.7.
    return counts.getnnz(axis=0) > round(min_cell_percent * counts.shape[0] / 100, 9)


def variable_genes(X: Matrix, count: int, flavor: str = "seurat") -> Array:
    """A mask of the `count` most variable genes. `seurat` takes log-normalised values, `seurat_v3` counts.

    scanpy keeps every gene that ties at the cut-off. Here the earlier gene wins.
    """
    usable = varies(X, axis=0)
    if count >= usable.sum():
        if count > usable.sum():
            warn(f"{count:,} variable genes were asked for, but only {usable.sum():,} vary. All are used.")
        return usable
    import anndata
    import scanpy  # takes seconds, and is an optional dependency

    adata = anndata.AnnData(X[:, usable])
    scanpy.pp.highly_variable_genes(adata, flavor=flavor, n_top_genes=count)
    scores = adata.var["variances_norm" if flavor == "seurat_v3" else "dispersions_norm"].to_numpy()
    best = np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:count]
    mask = np.zeros(X.shape[1], dtype=bool)
    mask[np.flatnonzero(usable)[best]] = True
    return mask
