"""The embedding that most users make today, through scanpy itself."""

from rmtspca.linalg.matrices import Array, Matrix

# The number of variable genes in scanpy's clustering tutorial.
TUTORIAL_GENES = 2000


def scanpy_embedding(counts: Matrix, n_genes: int | None = TUTORIAL_GENES, seed: int = 0) -> Array:
    """Return the cells' scores on up to 50 PCs, as scanpy's clustering tutorial finds them.

    It scales cells to the median depth, takes log1p, and keeps `n_genes` variable genes, or all
    genes if that is None. `seed` seeds the PCA.
    """
    import anndata
    import scanpy  # an optional dependency

    adata = anndata.AnnData(counts.astype("float32"))
    scanpy.pp.normalize_total(adata)
    scanpy.pp.log1p(adata)
    if n_genes and n_genes < adata.n_vars:
        scanpy.pp.highly_variable_genes(adata, n_top_genes=n_genes)
    scanpy.pp.pca(adata, random_state=seed)
    return adata.obsm["X_pca"]
