"""BiPCA: one fit gives the shrunk components, the denoised counts and the scales."""

import numpy as np
import torch
from bipca import BiPCA
from scipy.sparse.linalg import svds

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.outcomes import Skip

with current_job() as job:
    torch.set_num_threads(job.threads)
    model = BiPCA(n_components=-1, seed=job.seed, verbose=0).fit(job.X.toarray().astype(np.float64))
    job.facts["rank"] = rank = int(model.mp_rank)
    if rank == 0:
        raise Skip("BiPCA finds no component.")
    job.save(np.asarray(model.transform(counts=False)), row="bipca_shrunk")
    left, values, _ = svds(np.asarray(model.transform(counts=True)), rank, random_state=job.seed)
    job.save((left * values)[:, ::-1], row="bipca_denoised")
    job.save_scaling(np.asarray(model.left_biwhite).ravel(), np.asarray(model.right_biwhite).ravel())
