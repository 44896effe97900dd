"""scVI as in the paper: a search over its settings, and then a final model of the best."""

from functools import partial
from typing import Any

import numpy as np
import optuna
from anndata import AnnData
from lightning.pytorch.callbacks import LambdaCallback
from scvi_model import new_model, registered, train

from rmtspca.benchmark.methods.job import Job, current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.methods.tuning import OnEpoch, Settings, Trained, best_result
from rmtspca.benchmark.methods.tuning_budget import SCVI_REDUCTION, trial_epochs
from rmtspca.linalg.matrices import Array

DEFAULTS = {
    "n_hidden": 128,
    "n_latent": 10,
    "n_layers": 1,
    "dropout_rate": 0.1,
    "gene_likelihood": "zinb",
    "lr": 1e-3,
}
CHOICES: dict[str, list[Any]] = {
    "n_hidden": [64, 128, 256],
    "n_latent": [5, 10, 15],
    "n_layers": [1, 2, 3],
    "dropout_rate": [0.1, 0.2],
    "gene_likelihood": ["nb", "zinb"],
}
FINAL_EPOCHS = 400  # scVI's default up to 20,000 cells, and the length of its KL warm-up
LOSS = "elbo_validation"  # the plain loss weighs its two terms differently from epoch to epoch


def suggest(trial: optuna.Trial) -> Settings:
    """Return a trial's settings, from the paper's search space."""
    settings = {name: trial.suggest_categorical(name, values) for name, values in CHOICES.items()}
    return settings | {"lr": trial.suggest_float("lr", 1e-4, 1e-2, log=True)}


def train_with(job: Job, adata: AnnData, settings: Settings, on_epoch: OnEpoch | None) -> Trained:
    """Train a trial's model, or without `on_epoch` the final one."""
    model = new_model(job, adata, **{name: settings[name] for name in CHOICES})
    kl_weights: list[float] = []

    def note_kl_weight(_trainer: Any, training_plan: Any) -> None:
        kl_weights.append(float(training_plan.kl_weight))

    def report_loss(trainer: Any, _training_plan: Any) -> None:
        if on_epoch and LOSS in trainer.callback_metrics:
            on_epoch(trainer.current_epoch, float(trainer.callback_metrics[LOSS]))

    def latent_and_denoised() -> tuple[Array, Array]:
        job.facts |= {"final_epochs": len(kl_weights), "final_kl_weight": kl_weights[-1]}
        latent = model.get_latent_representation()
        return latent, model.get_normalized_expression(library_size=1e4, return_numpy=True)

    is_trial = on_epoch is not None
    warm_up = min(job.settings["epochs"], FINAL_EPOCHS)
    callback = LambdaCallback(on_train_epoch_start=note_kl_weight, on_validation_end=report_loss)
    train(
        job,
        model,
        max_epochs=trial_epochs(job.settings["epochs"]) if is_trial else warm_up,
        early_stopping=is_trial,  # the final model goes on until the weight of its KL term is 1
        plan_kwargs={"lr": settings["lr"], "n_epochs_kl_warmup": warm_up},
        callbacks=[callback],
    )
    loss = float(model.history[LOSS].to_numpy(dtype=float).min()) if is_trial else np.nan
    return Trained(loss, latent_and_denoised)


with current_job() as job:
    latent, denoised = best_result(
        job,
        DEFAULTS,
        suggest,
        partial(train_with, job, registered(job, job.X)),
        reduction=SCVI_REDUCTION,
        final_fit_repeats_trial=False,
    )
    job.save(latent, row="scvi_latent")
    job.save(principal_scores(np.log1p(denoised), job.rank), row="scvi_denoised")
