"""scVI as its package sets it up: no tuning, ten latent dimensions, and up to 400 epochs."""

import logging
from math import ceil

import anndata
import scvi
import torch

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    scvi.settings.seed, scvi.settings.num_threads, scvi.settings.logging_dir = job.seed, job.threads, job.state / "log"
    adata = anndata.AnnData(capped_counts(job).toarray())
    scvi.model.SCVI.setup_anndata(adata)
    model = scvi.model.SCVI(adata)
    model.train(
        accelerator="gpu" if job.gpu and torch.cuda.is_available() else "cpu",
        # A last minibatch of one cell crashes batch normalisation. The package trains on nine cells in ten.
        batch_size=next(size for size in (128, 127, 126) if ceil(0.9 * adata.n_obs) % size != 1),
        enable_progress_bar=False,
    )
    job.facts["final_epochs"] = len(model.history["elbo_train"])
    job.save(model.get_latent_representation())
