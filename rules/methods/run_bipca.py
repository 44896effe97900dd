"""BiPCA: one fit gives the shrunk components, an SVD of the denoised counts, and the scales."""

import numpy as np
from bipca_model import fit_bipca
from scipy.sparse.linalg import svds

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import current_job

FEW_CELLS = 1000  # its time goes with the square of the shorter side, so these need no cap on genes

with current_job() as job:
    is_capped = "gene_cap" in job.settings and job.X.shape[0] > FEW_CELLS
    model = fit_bipca(job, capped_counts(job) if is_capped else job.X)
    shrunk_row, denoised_row = job.rows
    job.save(np.asarray(model.transform(counts=False)), row=shrunk_row)

    denoised = np.asarray(model.transform(counts=True))
    left, ascending_values, _ = svds(denoised, int(model.mp_rank), random_state=job.seed)
    job.save((left * ascending_values)[:, ::-1], row=denoised_row)

    if "scaling.npz" in job.outputs:
        cell_scale = np.asarray(model.left_biwhite).ravel()
        gene_scale = np.asarray(model.right_biwhite).ravel()
        job.save_scaling(cell_scale, gene_scale)
