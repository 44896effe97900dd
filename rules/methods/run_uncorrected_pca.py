"""The controls of integration: scanpy's recipe, and the same with the cells' places dealt out."""

import numpy as np
from scanpy_steps import add_pca, variable_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = variable_logs(job)
    add_pca(job, adata)
    embedding = adata.obsm["X_pca"]
    if job.settings["shuffle"]:
        embedding = np.random.default_rng(job.seed).permutation(embedding)
    job.save(embedding)
