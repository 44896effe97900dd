"""Gene z-scores and PCA of the full set, read at the subsample's cells."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    scores = principal_scores(job.full_set.log_normalised(), job.rank)
    job.save(scores[job.full_set.rows_of(job.subsample.cells)])
