"""GLM-PCA on the selected genes, with the subsample's rank."""

from rmtspca.benchmark.methods.glm_pca import glm_factors
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    job.save(glm_factors(job, job.X, job.rank))
