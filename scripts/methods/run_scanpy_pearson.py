"""scanpy's recipe of Pearson residuals (Lause et al. 2021), with the 2,000 genes and 50 PCs of its tutorial."""

import anndata
import scanpy

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = anndata.AnnData(job.X.astype("float32"))
    n_genes = min(job.settings["genes"], adata.n_vars)
    scanpy.experimental.pp.recipe_pearson_residuals(
        adata, n_top_genes=n_genes, n_comps=min(50, n_genes - 1, adata.n_obs - 1), random_state=job.seed
    )
    job.save(adata.obsm["X_pca"])
