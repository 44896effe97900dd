"""MAGIC on all genes, then gene z-scores and PCA. The settings are its keywords."""

import magic

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    operator = magic.MAGIC(random_state=job.seed, n_jobs=job.threads, verbose=0, **job.settings)
    # Dense input, always: MAGIC's own PCA centres a dense matrix and not a sparse one.
    smoothed = operator.fit_transform(job.X.toarray(), genes="all_genes")
    job.save(principal_scores(smoothed, job.rank))
