"""Label each query after its reference, by `transfer_labels`, `scanpy.tl.ingest` or Symphony."""

from typing import Any

import anndata

from rmtspca.benchmark.methods.job import current_job


def by_rmtspca(query: anndata.AnnData, reference: anndata.AnnData) -> tuple[Any, Any]:
    import rmtspca

    rmtspca.embed(reference, batch_key="batch")
    rmtspca.transfer_labels(query, reference, "label")
    return query.obs["label"], query.obs["label_novelty"]


def by_ingest(query: anndata.AnnData, reference: anndata.AnnData) -> tuple[Any, Any]:
    """It has no score of novelty, so it gets the mean distance to the 15 nearest cells of the reference."""
    import scanpy
    from sklearn.neighbors import NearestNeighbors

    query, reference = normalised(query, reference)
    scanpy.pp.pca(reference)
    scanpy.pp.neighbors(reference)
    scanpy.tl.ingest(query, reference, obs="label", embedding_method="pca")
    distances, _ = (
        NearestNeighbors(n_neighbors=15)
        .fit(reference.obsm["X_pca"])
        .kneighbors(query.obsm["X_pca"])
    )
    return query.obs["label"], distances.mean(axis=1)


def by_symphony(query: anndata.AnnData, reference: anndata.AnnData) -> tuple[Any, Any]:
    """Harmony runs even on one batch. Without it symphonypy 0.2.4 stores means where it needs sums, and fails."""
    import scanpy
    import symphonypy

    query, reference = normalised(query, reference)
    scanpy.pp.scale(reference, max_value=10)
    scanpy.pp.pca(reference)
    symphonypy.pp.harmony_integrate(reference, key="batch")
    symphonypy.tl.map_embedding(query, reference)
    symphonypy.tl.transfer_labels_kNN(query, reference, "label")
    symphonypy.tl.per_cell_confidence(query, reference)
    return query.obs["label"], query.obs["symphony_per_cell_dist"]


def normalised(
    query: anndata.AnnData, reference: anndata.AnnData
) -> tuple[anndata.AnnData, anndata.AnnData]:
    """Both at one depth and in logarithms, on the reference's 2,000 variable genes."""
    import scanpy

    for adata in (query, reference):
        scanpy.pp.normalize_total(adata, target_sum=1e4)
        scanpy.pp.log1p(adata)
    scanpy.pp.highly_variable_genes(
        reference, n_top_genes=min(2000, reference.n_vars), batch_key="batch", subset=True
    )
    reference.var["highly_variable"] = True
    return query[:, reference.var_names].copy(), reference


with current_job() as job:
    label = {"rmtspca": by_rmtspca, "ingest": by_ingest, "symphony": by_symphony}[
        job.settings["way"]
    ]
    job.save_labels([label(query, reference) for query, reference in job.cases()])
