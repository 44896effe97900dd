"""Scanorama at its defaults, on the variable genes of scanpy's recipe."""

import anndata
import scanorama
from scanpy_steps import variable_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = variable_logs(job)
    batches = adata.obs["batch"]
    parts = [adata[batches == batch].copy() for batch in batches.cat.categories]
    scanorama.integrate_scanpy(parts, dimred=job.settings["components"], seed=job.seed, verbose=0)
    job.save(anndata.concat(parts)[adata.obs_names].obsm["X_scanorama"])
