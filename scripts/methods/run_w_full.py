"""PCA of the full set, read at the subsample's cells."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    scores = principal_scores(job.full_set.log_normalised(), job.rank)
    row_of = {cell: row for row, cell in enumerate(job.full_set.cells)}
    job.save(scores[[row_of[cell] for cell in job.subsample.cells]])
