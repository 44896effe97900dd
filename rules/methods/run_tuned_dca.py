"""DCA as Chardès tuned it: a search over its settings.

The best model gives two rows of the tables, one from its latent space and one from its output.
"""

from functools import partial

import numpy as np
import optuna
from dca_model import DEFAULT_EPOCHS, DEFAULTS, compile_networks, train

from rmtspca.benchmark.methods.job import Job, current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.methods.tuning import OnEpoch, Settings, Trained, best_result
from rmtspca.benchmark.methods.tuning_budget import (
    DCA_REDUCTION,
    MOST_TRIAL_EPOCHS,
    is_cut_short,
    trial_epochs,
)

LAYER_SIZES = ("64,32,64", "32,16,32", "64,64", "32,32", "16,16", "16", "32", "64", "128")
ACTIVATIONS = ("relu", "selu", "elu", "PReLU", "linear", "LeakyReLU")
ON_OR_OFF = (True, False)


def suggest(trial: optuna.Trial) -> Settings:
    """Return a trial's settings, from the search space of DCA's own tuner."""
    of_input = {name: trial.suggest_categorical(name, ON_OR_OFF) for name in DEFAULTS["input"]}
    sizes = str(trial.suggest_categorical("hidden_size", LAYER_SIZES))
    return {
        "input": of_input,
        "network": {
            "hidden_size": tuple(int(size) for size in sizes.split(",")),
            "activation": trial.suggest_categorical("activation", ACTIVATIONS),
            "batchnorm": trial.suggest_categorical("batchnorm", ON_OR_OFF),
            "ridge": trial.suggest_float("ridge", 1e-7, 1e-1, log=True),
            "l1_enc_coef": trial.suggest_float("l1_enc_coef", 1e-7, 1e-1, log=True),
            "hidden_dropout": trial.suggest_float("hidden_dropout", 0, 0.7),
            "input_dropout": trial.suggest_float("input_dropout", 0, 0.8),
        },
        "type": trial.suggest_categorical("type", ["zinb", "zinb-conddisp"]),
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 1e-2, log=True),
    }


def train_with(job: Job, settings: Settings, on_epoch: OnEpoch | None) -> Trained:
    """Train a trial's model, or without `on_epoch` the final one."""
    epochs = job.settings["epochs"]
    if on_epoch:
        epochs = trial_epochs(epochs)
    elif not job.settings["trials"]:  # with no search, this is DCA at its defaults
        epochs = min(epochs, DEFAULT_EPOCHS)
    return train(job, epochs, settings, on_epoch)


with current_job() as job:
    # To compile takes two seconds for each trial, which only a long search wins back.
    if is_cut_short(job.settings["trials"], job.settings["epochs"]) and not job.gpu:
        compile_networks()
    latent, denoised = best_result(
        job,
        DEFAULTS,
        suggest,
        partial(train_with, job),
        reduction=DCA_REDUCTION,
        # With no more epochs than a trial has, the best trial's model is the final one.
        final_fit_repeats_trial=job.settings["epochs"] <= MOST_TRIAL_EPOCHS,
    )
    job.save(latent, row="dca_latent")
    job.save(principal_scores(np.log1p(denoised), job.rank), row="dca_denoised")
