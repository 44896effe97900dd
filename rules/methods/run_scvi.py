"""scVI: a search over its settings and a final model of the best ones, or else a model at its package's defaults."""

import logging
from collections.abc import Callable
from functools import partial
from math import ceil
from typing import Any

import anndata
import numpy as np
import optuna
import scvi
import torch
from lightning.pytorch.callbacks import LambdaCallback

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import Job, current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.methods.tuning import OnEpoch, Settings, best_result
from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import Array, Matrix

DEFAULTS = {
    "n_hidden": 128,
    "n_latent": 10,
    "n_layers": 1,
    "dropout_rate": 0.1,
    "gene_likelihood": "zinb",
    "lr": 1e-3,
}
FINAL_EPOCHS = 400  # scVI's default up to 20,000 cells, and the length of its KL warm-up
LOSS = "elbo_validation"  # the plain loss weighs its two terms differently from epoch to epoch


def suggest(trial: optuna.Trial) -> Settings:
    choices: dict[str, list[Any]] = {
        "n_hidden": [64, 128, 256],
        "n_latent": [5, 10, 15],
        "n_layers": [1, 2, 3],
        "dropout_rate": [0.1, 0.2],
        "gene_likelihood": ["nb", "zinb"],
    }
    settings = {name: trial.suggest_categorical(name, values) for name, values in choices.items()}
    return settings | {"lr": trial.suggest_float("lr", 1e-4, 1e-2, log=True)}


def new_model(job: Job, counts: Matrix, **architecture: Any) -> Any:
    scvi.settings.seed = job.seed
    adata = anndata.AnnData(counts.toarray(), job.anndata().obs)
    scvi.model.SCVI.setup_anndata(adata, batch_key=job.settings.get("batch_key"))
    return scvi.model.SCVI(adata, **architecture)


def machine(job: Job) -> dict[str, Any]:
    """A last minibatch of one cell crashes batch normalisation. The package trains on nine cells in ten."""
    size = next(size for size in (128, 127, 126) if ceil(0.9 * job.X.shape[0]) % size != 1)
    return {
        "accelerator": "gpu" if job.gpu and torch.cuda.is_available() else "cpu",
        "batch_size": size,
        "enable_progress_bar": False,
    }


def train(
    job: Job, settings: Settings, on_epoch: OnEpoch | None
) -> tuple[float, Callable[[], tuple[Array, Array]]]:
    model = new_model(
        job, job.X, **{name: value for name, value in settings.items() if name != "lr"}
    )
    kl_weights: list[float] = []

    def note_weight(_trainer: Any, plan: Any) -> None:
        kl_weights.append(float(plan.kl_weight))

    def report(trainer: Any, _module: Any) -> None:
        if on_epoch and LOSS in trainer.callback_metrics:
            on_epoch(trainer.current_epoch, float(trainer.callback_metrics[LOSS]))

    # The final model never stops early, so that the weight of its KL term reaches 1.
    is_trial, warm_up = on_epoch is not None, min(job.settings["epochs"], FINAL_EPOCHS)
    model.train(
        max_epochs=job.settings["epochs"] if is_trial else warm_up,
        early_stopping=is_trial,
        plan_kwargs={"lr": settings["lr"], "n_epochs_kl_warmup": warm_up},
        callbacks=[LambdaCallback(on_train_epoch_start=note_weight, on_validation_end=report)],
        **machine(job),
    )

    def latent_and_denoised() -> tuple[Array, Array]:
        job.facts |= {"final_epochs": len(kl_weights), "final_kl_weight": kl_weights[-1]}
        return model.get_latent_representation(), model.get_normalized_expression(
            library_size=1e4, return_numpy=True
        )

    return float(
        model.history[LOSS].to_numpy(dtype=float).min()
    ) if is_trial else np.nan, latent_and_denoised


with current_job() as job:
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    scvi.settings.num_threads, scvi.settings.logging_dir = job.threads, job.state / "log"
    if job.gpu and not torch.cuda.is_available():
        warn("The config asks for a GPU, but torch finds none. scVI ran on the CPU.")
    if "trials" in job.settings:
        latent, denoised = best_result(
            job, DEFAULTS, suggest, partial(train, job), keep_trial=False
        )
        job.save(latent, row="scvi_latent")
        job.save(principal_scores(np.log1p(denoised), job.rank), row="scvi_denoised")
    else:
        (model := new_model(job, capped_counts(job))).train(
            max_epochs=job.settings.get("epochs"), **machine(job)
        )
        job.facts["final_epochs"] = len(model.history["elbo_train"])
        if job.settings.get("denoise"):
            # One draw of the posterior would be noisier than the model's own estimate.
            job.save_denoised(
                model.get_normalized_expression(n_samples=25, return_mean=True, return_numpy=True)
            )
        else:
            job.save(model.get_latent_representation())
