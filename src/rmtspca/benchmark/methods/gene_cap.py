"""The cap on genes for a method that is too slow to take them all."""

from rmtspca.benchmark.methods.job import Job
from rmtspca.linalg.matrices import Matrix


def capped_counts(job: Job) -> Matrix:
    """Return the counts of at most `gene_cap` genes, which is one of the job's settings.

    Genes are ranked by their Pearson residuals, which loses less than scanpy's default ranking.
    """
    counts = job.subsample.counts
    cap = job.settings.get("gene_cap")
    if cap and cap < counts.shape[1]:
        import scanpy

        adata = job.anndata()
        scanpy.experimental.pp.highly_variable_genes(
            adata, n_top_genes=cap, check_values=False, batch_key=job.settings.get("batch_key")
        )
        counts = counts[:, adata.var["highly_variable"].to_numpy()]
    job.facts["genes_used"] = counts.shape[1]
    return counts
