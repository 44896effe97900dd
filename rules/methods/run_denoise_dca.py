"""DCA's denoised values, at its package's defaults."""

from dca_model import DEFAULT_EPOCHS, DEFAULTS, train

from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    epochs = min(job.settings["epochs"], DEFAULT_EPOCHS)
    _latent, denoised = train(job, epochs, DEFAULTS).read_result()
    job.save_denoised(denoised)
