from typing import Any

import numpy as np

from rmtspca.benchmark.metric import Result, Skip, metric
from rmtspca.benchmark.scores import integration as scores
from rmtspca.benchmark.scores.cell_types import silhouette
from rmtspca.benchmark.scores.clusters import (
    RESOLUTIONS,
    agreement,
    leiden_clusters,
    neighbour_graph,
)


@metric(track="integration", by=["metric"], values=["value"])
def integration(result: Result) -> list[dict[str, Any]]:
    """What is kept of the cell types, apart from how well the batches mix."""
    points, labels, batches = result.embedding, result.labels, result.subsample.batches
    if result.lacking_type:
        return [
            {
                "metric": "lacking_type_kept",
                "value": scores.purity(points, labels == result.lacking_type),
            }
        ]
    if len(set(labels)) < 2:
        raise Skip("Integration cannot be judged on a single cell type.")
    found = [
        agreement(labels, one)
        for one in leiden_clusters(neighbour_graph(points), RESOLUTIONS, result.seed).values()
    ]
    biology = {name: max(one[name] for one in found) for name in ("ari", "nmi")}
    biology |= {
        "label_silhouette": (silhouette(points, labels) + 1) / 2,
        "clisi": 1 - scores.lisi(points, labels),
    }
    mixing = {"ilisi": scores.lisi(points, batches)}
    mixing["batch_silhouette"] = scores.batch_silhouette(points, labels, batches)
    means = {"biology": np.mean([*biology.values()]), "mixing": np.mean([*mixing.values()])}
    others = {"knn_error_across_batches": scores.error_across_batches(points, labels, batches)}
    # scib counts this as mixing, but it needs the types kept too, so a shuffle would seem to mix badly.
    others["connectivity"] = scores.connectivity(points, labels)
    return [
        {"metric": name, "value": value}
        for name, value in (means | others | biology | mixing).items()
    ]
