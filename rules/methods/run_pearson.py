"""scanpy's Pearson residuals, then PCA."""

import scanpy

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    adata = job.anndata()
    scanpy.experimental.pp.normalize_pearson_residuals(adata)
    job.save(principal_scores(adata.X, job.rank, standardise=False))
