"""scVI's normalised expression, at its package's defaults."""

from scvi_model import new_model, registered, train

from rmtspca.benchmark.methods.job import current_job

DRAWS = 25  # one draw of the posterior would be noisier than the model's own estimate

with current_job() as job:
    model = new_model(job, registered(job, job.X))
    train(job, model, max_epochs=job.settings["epochs"])
    job.facts["final_epochs"] = len(model.history["elbo_train"])
    job.save_denoised(
        model.get_normalized_expression(n_samples=DRAWS, return_mean=True, return_numpy=True)
    )
