"""`rmtspca.embed`, as a user calls it."""

import anndata

from rmtspca.benchmark.methods.job import current_job
from rmtspca.tools.embedding import embed

with current_job() as job:
    adata = anndata.AnnData(job.X)
    embed(adata, random_state=job.seed)
    job.facts |= {"rank": adata.uns["spca"]["rank"], "genes_used": adata.uns["spca"]["mask"].sum()}
    job.save(adata.obsm["X_spca"])
