"""The steps of scanpy's clustering tutorial that come before a rival's own."""

import scanpy
from anndata import AnnData

from rmtspca.benchmark.methods.job import Job


def variable_logs(job: Job) -> AnnData:
    """Return log1p of the counts at the median depth, on as many variable genes as `genes` says.

    Where there are batches, the genes are chosen batch by batch.
    """
    adata = job.anndata()
    scanpy.pp.normalize_total(adata)
    scanpy.pp.log1p(adata)
    n_genes = job.settings["genes"]
    if n_genes and n_genes < adata.n_vars:
        batch_key = "batch" if "batch" in adata.obs else None
        scanpy.pp.highly_variable_genes(
            adata, n_top_genes=n_genes, batch_key=batch_key, subset=True
        )
    return adata


def add_pca(job: Job, adata: AnnData) -> None:
    """Add `obsm["X_pca"]`, with as many components as `components` says and the matrix allows."""
    n_components = min(job.settings["components"], min(adata.shape) - 1)
    scanpy.pp.pca(adata, n_components, random_state=job.seed)


def shared_logs(query: AnnData, reference: AnnData) -> tuple[AnnData, AnnData]:
    """Return a query and its reference on the query's genes, as log1p of counts per 10⁴."""
    reference = reference[:, query.var_names].copy()
    for adata in (query, reference):
        scanpy.pp.normalize_total(adata, target_sum=1e4)
        scanpy.pp.log1p(adata)
    return query, reference


def shared_variable_logs(job: Job, query: AnnData, reference: AnnData) -> tuple[AnnData, AnnData]:
    """Return `shared_logs` on as many of the reference's variable genes as `genes` says."""
    query, reference = shared_logs(query, reference)
    if job.settings["genes"] < reference.n_vars:
        scanpy.pp.highly_variable_genes(
            reference, n_top_genes=job.settings["genes"], batch_key="batch", subset=True
        )
    reference.var["highly_variable"] = True  # which Symphony reads
    return query[:, reference.var_names].copy(), reference
