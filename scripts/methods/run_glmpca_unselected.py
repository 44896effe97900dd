"""GLM-PCA with its own genes. It has no default number of components, and its time grows with that number."""

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.glm_pca import glm_factors
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    counts = capped_counts(job)
    job.save(glm_factors(job, counts, min(job.settings["components"], min(counts.shape) - 1)))
