"""`rmtspca.denoise` as a user calls it."""

from rmtspca import denoise
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = job.anndata()
    denoise(adata)
    job.save_denoised(adata.layers["denoised"])
