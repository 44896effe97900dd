"""Noise that never looks at the data: the control that must come last."""

import numpy as np

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    job.save(np.random.default_rng(job.seed).normal(size=(job.subsample.cells.size, job.rank)))
