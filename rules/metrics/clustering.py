"""How well scanpy's Leiden clusters of an embedding match the cell types."""

from typing import Any

from rmtspca.benchmark.metric import Result, Skip, metric
from rmtspca.benchmark.scores.clusters import DEFAULT_RESOLUTION, agreement_by_resolution


@metric(
    needs=["labels"],
    by=["resolution"],
    values=["ari", "nmi"],
    against_pca=[],
    leaderboard={
        "ari": {"label": "ARI, best resolution", "summary": "max", "ranked": True},
        "default_ari": {
            "label": "ARI, resolution 1",
            "where": {"resolution": DEFAULT_RESOLUTION},
            "ranked": True,
        },
        "nmi": {"label": "NMI, best resolution", "column": "nmi", "summary": "max", "plot": False},
        "mean_ari": {"label": "ARI, mean over resolutions", "plot": False},
    },
)
def clustering(result: Result) -> list[dict[str, Any]]:
    """The agreement of Leiden clusters with the cell types, at resolutions from 0.1 to 2."""
    if len(set(result.labels)) < 2:
        raise Skip("Clusters cannot be judged against a single cell type.")
    agreements = agreement_by_resolution(result.embedding, result.labels, result.seed)
    return [
        {"resolution": resolution, "ari": agreement.ari, "nmi": agreement.nmi}
        for resolution, agreement in agreements.items()
    ]
