"""The recipe of scanpy's clustering tutorial."""

from scanpy_steps import add_pca, variable_logs

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = variable_logs(job)
    add_pca(job, adata)
    job.save(adata.obsm["X_pca"])
