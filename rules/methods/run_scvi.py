"""scVI's latent space, with no tuning. Without `epochs` it trains for as long as it chooses."""

from scvi_model import new_model, registered, train

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    architecture = {key: job.settings[key] for key in ("n_latent", "n_layers", "gene_likelihood")}
    model = new_model(job, registered(job, capped_counts(job)), **architecture)
    train(job, model, max_epochs=job.settings["epochs"])
    job.facts["final_epochs"] = len(model.history["elbo_train"])
    job.save(model.get_latent_representation())
