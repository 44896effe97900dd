"""The recipe of scanpy's clustering tutorial, or its recipe of Pearson residuals (Lause et al. 2021)."""

import anndata
import scanpy

from rmtspca.benchmark.methods.job import current_job
from rmtspca.check.scanpy_recipe import scanpy_embedding

with current_job() as job:
    if job.settings.get("pearson"):
        adata, n_genes = (
            anndata.AnnData(job.X.astype("float32")),
            min(job.settings["genes"], job.X.shape[1]),
        )
        scanpy.experimental.pp.recipe_pearson_residuals(
            adata,
            n_top_genes=n_genes,
            n_comps=min(50, n_genes - 1, adata.n_obs - 1),
            random_state=job.seed,
        )
        job.save(adata.obsm["X_pca"])
    else:
        job.save(scanpy_embedding(job.X, job.settings["genes"], job.seed))
