"""BiPCA's denoised counts, on the scale of the counts."""

import numpy as np
from bipca_model import fit_bipca

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    model = fit_bipca(job, job.X)
    job.save_denoised(np.asarray(model.transform(counts=True, unscale=True)))
