"""Importing and training DCA, for the scripts that use it."""

import os
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import anndata
import keras
import tensorflow as tf

from rmtspca.benchmark.methods.job import Job
from rmtspca.benchmark.methods.tuning import OnEpoch, Settings, Trained
from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import Array

# Those of `dca.api.dca`.
DEFAULTS: Settings = {
    "input": {"logtrans_input": True, "normalize_input": True, "size_factors": True},
    "network": {"hidden_size": (64, 32, 64), "activation": "relu", "batchnorm": True},
    "type": "nb-conddisp",
    "learning_rate": None,
}
DEFAULT_EPOCHS = 300


def import_dca() -> tuple[Any, Any, Any]:
    """Return DCA's modules, once it has the graph mode and the module names of Keras 2.4."""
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


dca_io, dca_network, dca_train = import_dca()


def compile_networks() -> None:
    """Have TensorFlow's compiler, XLA, fuse each network's steps. Call this before any training.

    An epoch then takes a quarter to a half less time, and gives the same loss up to rounding.
    """
    os.environ.setdefault("TF_XLA_FLAGS", "--tf_xla_auto_jit=2 --tf_xla_cpu_global_jit")


def train(job: Job, epochs: int, settings: Settings, on_epoch: OnEpoch | None = None) -> Trained:
    """Train one network. Its result is the latent space, and the denoised values per 10⁴."""
    if job.gpu and not tf.config.list_physical_devices("GPU"):
        warn("The config asks for a GPU, but this TensorFlow finds none. DCA ran on the CPU.")
    keras.backend.clear_session()
    keras.utils.set_random_seed(job.seed)
    counts = anndata.AnnData(job.X.toarray())
    adata = dca_io.normalize(counts, filter_min_counts=False, **settings["input"])
    network = dca_network.AE_types[settings["type"]](input_size=adata.n_vars, **settings["network"])
    network.build()
    if on_epoch:
        _report_each_epoch(network.model, on_epoch)
    history = dca_train.train(
        adata,
        network,
        learning_rate=settings["learning_rate"],
        epochs=epochs,
        threads=job.threads,
        verbose=False,
    )

    def latent_and_denoised() -> tuple[Array, Array]:
        # One call each: in its mode for both, DCA encodes the denoised values and not the input.
        latent = network.predict(adata, mode="latent", copy=True).obsm["X_dca"]
        denoised = network.predict(adata, mode="denoise", copy=True).X
        return latent, denoised / job.subsample.size_factors[:, None]

    return Trained(float(min(history.history["val_loss"])), latent_and_denoised)


def _report_each_epoch(model: Any, on_epoch: OnEpoch) -> None:
    """Add our callback to DCA's own on their way to Keras, as DCA takes none from outside."""
    ours = keras.callbacks.LambdaCallback(
        on_epoch_end=lambda epoch, logs: on_epoch(epoch, logs["val_loss"])
    )
    plain_fit = model.fit

    def fit(*data: Any, callbacks: list[Any], **options: Any) -> Any:
        return plain_fit(*data, callbacks=[*callbacks, ours], **options)

    model.fit = fit
