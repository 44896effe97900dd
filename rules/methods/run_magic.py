"""MAGIC with its defaults on all genes, then gene z-scores and PCA."""

import magic

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores

with current_job() as job:
    operator = magic.MAGIC(random_state=job.seed, n_jobs=job.threads, verbose=0)
    # Dense input, always: MAGIC's own PCA centres a dense matrix and not a sparse one.
    job.save(principal_scores(operator.fit_transform(job.X.toarray(), genes="all_genes"), job.rank))
