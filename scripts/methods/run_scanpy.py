"""The recipe of scanpy's clustering tutorial, with or without its selection of genes."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.model.scanpy_recipe import scanpy_embedding

with current_job() as job:
    job.save(scanpy_embedding(job.X, job.settings["genes"], job.seed))
