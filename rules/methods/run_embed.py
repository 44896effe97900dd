"""`rmtspca.embed` as a user calls it. The settings are its keywords."""

from rmtspca import embed
from rmtspca.benchmark.methods.job import current_job

with current_job() as job:
    adata = job.anndata()
    embed(adata, random_state=job.seed, **job.settings)
    job.facts["rank"] = adata.uns["spca"]["rank"]
    job.facts["genes_used"] = adata.uns["spca"]["mask"].sum()
    job.save(adata.obsm["X_spca"])
