"""Choosing variable genes with scanpy, in exactly the number asked for."""

import anndata
import numpy as np

from rmtspca.errors import warn
from rmtspca.matrices import Array, Matrix, varies

FLAVORS = ("seurat", "seurat_v3")


def variable_genes(X: Matrix, count: int, flavor: str = "seurat") -> Array:
    """A mask of the `count` most variable genes. `seurat` takes log-normalised values, `seurat_v3` counts.

    scanpy keeps every gene that ties at the cut-off. Here the earlier gene wins.
    """
    usable = varies(X, axis=0)
    if count >= usable.sum():
        if count > usable.sum():
            warn(f"{count:,} variable genes were asked for, but only {usable.sum():,} vary. All are used.")
        return usable
    import scanpy  # takes seconds, and is an optional dependency

    adata = anndata.AnnData(X[:, usable])
    table = scanpy.pp.highly_variable_genes(adata, flavor=flavor, n_top_genes=count, inplace=False)
    scores = table["variances_norm" if flavor == "seurat_v3" else "dispersions_norm"].to_numpy()
    best = np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")[:count]
    mask = np.zeros(X.shape[1], dtype=bool)
    mask[np.flatnonzero(usable)[best]] = True
    return mask
