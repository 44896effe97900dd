"""Gene z-scores, then PCA with the subsample's rank or a fixed one."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    job.save(principal_scores(job.X, job.settings.get("components", job.rank)))
