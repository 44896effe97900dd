"""DCA: a search over its settings, whose best model gives the latent and the denoised row."""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import anndata
import keras
import numpy as np
import optuna
import tensorflow as tf

from rmtspca.benchmark.methods.job import Job, current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.benchmark.methods.tuning import OnEpoch, Settings, best_result
from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import Array

DEFAULTS: Settings = {
    "input": {"logtrans_input": True, "normalize_input": True, "size_factors": True},
    "network": {"hidden_size": (64, 32, 64), "activation": "relu", "batchnorm": True},
    "type": "nb-conddisp",
    "learning_rate": None,
}
DEFAULT_EPOCHS = 300
SHAPES = ("64,32,64", "32,16,32", "64,64", "32,32", "16,16", "16", "32", "64", "128")


def import_dca() -> tuple[Any, Any, Any]:
    """DCA was written for Keras 2.4. This gives it the graph mode and the module names of that time."""
    tf.compat.v1.disable_eager_execution()
    moved = {
        "keras.objectives": {"mean_squared_error": keras.losses.mean_squared_error},
        "keras.engine": {},
        "keras.engine.topology": {"Layer": keras.layers.Layer},
        "keras.engine.base_layer": {"InputSpec": keras.layers.InputSpec},
        "dca.hyper": {"hyper": None},  # its own tuner, which is not used and no longer imports
    }
    for name, members in moved.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(members)
    keras.optimizers.RMSprop = keras.optimizers.legacy.RMSprop
    return import_module("dca.io"), import_module("dca.network"), import_module("dca.train")


def suggest(trial: optuna.Trial) -> Settings:
    def switch(name: str) -> Any:
        return trial.suggest_categorical(name, [True, False])

    return {
        "input": {name: switch(name) for name in DEFAULTS["input"]},
        "network": {
            "hidden_size": tuple(
                map(int, str(trial.suggest_categorical("hidden_size", SHAPES)).split(","))
            ),
            "activation": trial.suggest_categorical(
                "activation", ["relu", "selu", "elu", "PReLU", "linear", "LeakyReLU"]
            ),
            "batchnorm": switch("batchnorm"),
            "ridge": trial.suggest_float("ridge", 1e-7, 1e-1, log=True),
            "l1_enc_coef": trial.suggest_float("l1_enc_coef", 1e-7, 1e-1, log=True),
            "hidden_dropout": trial.suggest_float("hidden_dropout", 0, 0.7),
            "input_dropout": trial.suggest_float("input_dropout", 0, 0.8),
        },
        "type": trial.suggest_categorical("type", ["zinb", "zinb-conddisp"]),
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 1e-2, log=True),
    }


def train(
    job: Job, settings: Settings, on_epoch: OnEpoch | None
) -> tuple[float, Callable[[], tuple[Array, Array]]]:
    keras.backend.clear_session()
    keras.utils.set_random_seed(job.seed)
    adata = dca_io.normalize(
        anndata.AnnData(job.X.toarray()), filter_min_counts=False, **settings["input"]
    )
    network = dca_network.AE_types[settings["type"]](input_size=adata.n_vars, **settings["network"])
    network.build()
    if on_epoch:
        # DCA takes no callbacks from outside, so ours joins its own on their way to Keras.
        report = keras.callbacks.LambdaCallback(
            on_epoch_end=lambda epoch, logs: on_epoch(epoch, logs["val_loss"])
        )
        fit = network.model.fit
        network.model.fit = lambda *data, callbacks, **options: fit(
            *data, callbacks=[*callbacks, report], **options
        )
    epochs = (
        job.settings["epochs"]
        if job.settings["trials"]
        else min(job.settings["epochs"], DEFAULT_EPOCHS)
    )
    history = dca_train.train(
        adata,
        network,
        learning_rate=settings["learning_rate"],
        epochs=epochs,
        threads=job.threads,
        verbose=False,
    )

    def latent_and_denoised() -> tuple[Array, Array]:
        # One call each: in its mode for both, DCA encodes the denoised values in place of the input.
        latent = network.predict(adata, mode="latent", copy=True).obsm["X_dca"]
        return latent, network.predict(
            adata, mode="denoise", copy=True
        ).X / job.subsample.size_factors[:, None]

    return float(min(history.history["val_loss"])), latent_and_denoised


dca_io, dca_network, dca_train = import_dca()
with current_job() as job:
    if job.gpu and not tf.config.list_physical_devices("GPU"):
        warn("The config asks for a GPU, but this TensorFlow finds none. DCA ran on the CPU.")
    latent, denoised = best_result(job, DEFAULTS, suggest, partial(train, job))
    if job.settings.get("denoise"):
        job.save_denoised(denoised)
    else:
        job.save(latent, row="dca_latent")
        job.save(principal_scores(np.log1p(denoised), job.rank), row="dca_denoised")
