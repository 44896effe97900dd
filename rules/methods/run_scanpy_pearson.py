"""scanpy's recipe of Pearson residuals (Lause et al. 2021)."""

import scanpy

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = job.anndata()
    n_genes = min(job.settings["genes"], adata.n_vars)
    n_components = min(job.settings["components"], n_genes - 1, adata.n_obs - 1)
    scanpy.experimental.pp.recipe_pearson_residuals(
        adata, n_top_genes=n_genes, n_comps=n_components, random_state=job.seed
    )
    job.save(adata.obsm["X_pca"])
