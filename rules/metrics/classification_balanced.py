import numpy as np

from rmtspca.benchmark.metric import Result, Skip, metric
from rmtspca.benchmark.scores.knn import left_out_votes

NEIGHBOURS, LEAST_TYPE_SIZE = 10, 5


@metric(
    needs=["labels"],
    better="lower",
    leaderboard={
        "balanced_error": {"label": "balanced k-NN error", "percent": True, "plot": False}
    },
)
def balanced_error(result: Result) -> float:
    """The leave-one-out 10-NN error of each cell type with five cells or more, averaged so that rare types count."""
    _, types, sizes = np.unique(result.labels, return_inverse=True, return_counts=True)
    if np.sum(sizes >= LEAST_TYPE_SIZE) < 2:
        raise Skip(f"A balanced error needs two cell types of {LEAST_TYPE_SIZE} cells or more.")
    is_wrong = left_out_votes(result.embedding, types, min(NEIGHBOURS, types.size - 1)) != types
    return float(np.mean((np.bincount(types, is_wrong) / sizes)[sizes >= LEAST_TYPE_SIZE]))
