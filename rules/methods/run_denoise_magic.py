"""MAGIC on square roots at the median depth, as in its tutorial. The settings are its keywords."""

import magic
import numpy as np

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    counts = job.X.toarray().astype(np.float64)
    depths = counts.sum(axis=1, keepdims=True)
    roots = np.sqrt(counts / depths * np.median(depths))
    operator = magic.MAGIC(random_state=job.seed, n_jobs=job.threads, verbose=0, **job.settings)
    job.save_denoised(operator.fit_transform(roots) ** 2)
