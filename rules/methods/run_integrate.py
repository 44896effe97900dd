"""What scanpy's users run on several batches: its recipe up to variable genes, and then the named correction."""

import numpy as np
import scanpy

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata, correction = job.anndata(), job.settings["correction"]
    scanpy.pp.normalize_total(adata)
    scanpy.pp.log1p(adata)
    if adata.n_vars > 2000:
        scanpy.pp.highly_variable_genes(adata, n_top_genes=2000, batch_key="batch", subset=True)
    if correction == "scanorama":
        import scanorama

        parts = [
            adata[adata.obs["batch"] == batch].copy() for batch in adata.obs["batch"].cat.categories
        ]
        scanorama.integrate_scanpy(parts, seed=job.seed, verbose=0)
        job.save(scanpy.concat(parts)[adata.obs_names].obsm["X_scanorama"])
    else:
        if correction == "combat":
            scanpy.pp.combat(adata, "batch")
        scanpy.pp.pca(adata, random_state=job.seed)
        embedding = adata.obsm["X_pca"]
        if correction == "harmony":
            import harmonypy

            embedding = harmonypy.run_harmony(
                embedding, adata.obs, "batch", verbose=False, random_state=job.seed
            ).Z_corr
        job.save(
            np.random.default_rng(job.seed).permutation(embedding)
            if correction == "shuffle"
            else embedding
        )
