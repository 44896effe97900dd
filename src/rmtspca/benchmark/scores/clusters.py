"""Leiden clusters as scanpy's tutorial finds them, and their agreement with the cell types.

An `embedding` is cells × components, and `labels` has the type of each cell.
"""

from typing import NamedTuple

import numpy as np

from rmtspca.linalg.matrices import Array

DEFAULT_RESOLUTION = 1.0  # of scanpy's `tl.leiden`
RESOLUTIONS = (0.1, 0.2, 0.3, 0.5, 0.7, DEFAULT_RESOLUTION, 1.5, 2.0)  # the range that scib scans


class Agreement(NamedTuple):
    """How well clusters match the cell types. Both scores are 1 for a perfect match."""

    ari: float  # the adjusted Rand index
    nmi: float  # the normalised mutual information


def agreement_by_resolution(embedding: Array, labels: Array, seed: int) -> dict[float, Agreement]:
    """Cluster the embedding at each of `RESOLUTIONS`, and compare the clusters with the labels."""
    from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

    return {
        resolution: Agreement(
            ari=adjusted_rand_score(labels, clusters),
            nmi=normalized_mutual_info_score(labels, clusters),
        )
        for resolution, clusters in leiden_clusters(embedding, seed).items()
    }


def leiden_clusters(embedding: Array, seed: int) -> dict[float, Array]:
    """Return each cell's Leiden cluster in scanpy's graph of neighbours, by resolution."""
    from joblib.externals.loky import get_reusable_executor

    # scanpy's graph makes each process compile UMAP for 15 s, and uncompiled it takes under a
    # second for 3,000 cells. A worker keeps that setting from other code that uses numba.
    worker = get_reusable_executor(max_workers=1, env={"NUMBA_DISABLE_JIT": "1"})
    return worker.submit(_cluster_with_scanpy, embedding, seed).result()


def stop_worker() -> None:
    """End any worker of `leiden_clusters`. Only then do its time and memory count as ours."""
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor(reuse=True).shutdown(wait=True)


def _cluster_with_scanpy(embedding: Array, seed: int) -> dict[float, Array]:
    """Run scanpy's `neighbors` and `leiden` at their tutorial's settings, on exact neighbours."""
    import scanpy

    adata = scanpy.AnnData(embedding)
    scanpy.pp.neighbors(adata, use_rep="X", transformer="sklearn")
    clusters = {}
    for resolution in RESOLUTIONS:
        scanpy.tl.leiden(
            adata, resolution=resolution, flavor="igraph", n_iterations=2, random_state=seed
        )
        clusters[resolution] = np.asarray(adata.obs["leiden"].cat.codes)
    return clusters
