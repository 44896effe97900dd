"""BiPCA: one fit gives the shrunk components, the denoised counts and the scales."""

import numpy as np
import torch
from bipca import BiPCA
from scipy.sparse.linalg import svds

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.outcomes import Skip

FEW_CELLS = 1000  # its time goes with the square of the shorter side, so these need no cap on genes

with current_job() as job:
    torch.set_num_threads(job.threads)
    counts = (
        capped_counts(job) if "gene_cap" in job.settings and job.X.shape[0] > FEW_CELLS else job.X
    )
    model = BiPCA(n_components=-1, seed=job.seed, verbose=0).fit(
        counts.toarray().astype(np.float64)
    )
    job.facts["rank"] = rank = int(model.mp_rank)
    if rank == 0:
        raise Skip("BiPCA finds no component.")
    if job.settings.get("denoise"):
        job.save_denoised(np.asarray(model.transform(counts=True, unscale=True)))
    else:
        job.save(np.asarray(model.transform(counts=False)), row=f"{job.name}_shrunk")
        left, values, _ = svds(
            np.asarray(model.transform(counts=True)), rank, random_state=job.seed
        )
        job.save((left * values)[:, ::-1], row=f"{job.name}_denoised")
        if counts is job.X:
            job.save_scaling(
                np.asarray(model.left_biwhite).ravel(), np.asarray(model.right_biwhite).ravel()
            )
