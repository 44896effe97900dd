"""Fitting BiPCA, for the scripts that use it."""

import numpy as np
import torch
from bipca import BiPCA

from rmtspca.benchmark.methods.job import Job
from rmtspca.benchmark.outcomes import Skip
from rmtspca.linalg.matrices import Matrix


def fit_bipca(job: Job, counts: Matrix) -> BiPCA:
    """Return a fit with all components, and note its rank among the job's facts."""
    torch.set_num_threads(job.threads)
    model = BiPCA(n_components=-1, seed=job.seed, verbose=0)
    model.fit(counts.toarray().astype(np.float64))
    job.facts["rank"] = int(model.mp_rank)
    if job.facts["rank"] == 0:
        raise Skip("BiPCA finds no component.")
    return model
