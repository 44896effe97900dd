from typing import Any

from rmtspca.benchmark.metric import Result, Skip, metric
from rmtspca.benchmark.scores.clusters import (
    RESOLUTIONS,
    agreement,
    leiden_clusters,
    neighbour_graph,
)


@metric(
    needs=["labels"],
    by=["resolution"],
    values=["ari", "nmi"],
    against_pca=[],
    leaderboard={
        "ari": {"label": "Leiden ARI", "summary": "max", "ranked": True},
        "nmi": {"label": "Leiden NMI", "column": "nmi", "summary": "max", "plot": False},
        "mean_ari": {"label": "ARI, mean over resolutions", "plot": False},
    },
)
def clustering(result: Result) -> list[dict[str, Any]]:
    """The agreement of Leiden clusters with the cell types, at the best of eight resolutions from 0.1 to 2."""
    if len(set(result.labels)) < 2:
        raise Skip("Clusters cannot be judged against a single cell type.")
    found = leiden_clusters(neighbour_graph(result.embedding), RESOLUTIONS, result.seed)
    return [
        {"resolution": resolution, **agreement(result.labels, clusters)}
        for resolution, clusters in found.items()
    ]
