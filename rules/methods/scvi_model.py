"""Setting up and training scVI, for the scripts that use it."""

import logging
from math import ceil
from typing import Any

import anndata
import scvi
import torch

from rmtspca.benchmark.methods.job import Job
from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import Matrix

TRAINED_SHARE = 0.9  # of the cells: scVI's default, which leaves the rest for validation


def registered(job: Job, counts: Matrix) -> anndata.AnnData:
    """Return the counts as scVI's input, with the batches of any `batch_key` setting.

    scVI never lets go of an input, so all the models of a search should share one.
    """
    adata = anndata.AnnData(counts.toarray(), job.anndata().obs)
    scvi.model.SCVI.setup_anndata(adata, batch_key=job.settings.get("batch_key"))
    return adata


def new_model(job: Job, adata: anndata.AnnData, **architecture: Any) -> Any:
    """Return an untrained model of `registered` counts, from the job's seed."""
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    scvi.settings.num_threads = job.threads
    scvi.settings.logging_dir = job.state / "log"
    scvi.settings.seed = job.seed
    return scvi.model.SCVI(adata, **architecture)


def train(job: Job, model: Any, **options: Any) -> None:
    """Train a model on the job's device, with these keywords of `SCVI.train`."""
    has_gpu = job.gpu and torch.cuda.is_available()
    if job.gpu and not has_gpu:
        warn("The config asks for a GPU, but torch finds none. scVI ran on the CPU.")
    # 128 is the default, but a last minibatch of one cell crashes batch normalisation.
    n_trained = ceil(TRAINED_SHARE * job.X.shape[0])
    batch_size = next(size for size in (128, 127, 126) if n_trained % size != 1)
    model.train(
        accelerator="gpu" if has_gpu else "cpu",
        batch_size=batch_size,
        enable_progress_bar=False,
        **options,
    )
