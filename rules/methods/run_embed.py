"""`rmtspca.embed` as a user calls it, or the paper's recipe, which is the default of `rmtspca embed`."""

from rmtspca import RMTSparsePCA, embed
from rmtspca.benchmark.methods.job import current_job
from rmtspca.preprocessing.genes import variable_genes

with current_job() as job:
    if job.settings.get("recipe", "embed") == "embed":
        embed(
            adata := job.anndata(), batch_key=job.settings.get("batch_key"), random_state=job.seed
        )
        job.facts |= {
            "rank": adata.uns["spca"]["rank"],
            "genes_used": adata.uns["spca"]["mask"].sum(),
        }
        job.save(adata.obsm["X_spca"])
    else:
        X = job.X[:, variable_genes(job.X, min(2000, job.X.shape[1]))]
        job.save(RMTSparsePCA(random_state=job.seed).fit_transform(X))
