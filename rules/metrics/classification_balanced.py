"""A classification error in which a rare cell type counts as much as a common one."""

import numpy as np

from rmtspca.benchmark.metric import Result, Skip, metric
from rmtspca.benchmark.scores.cell_types import LEAST_BALANCED_TYPE_SIZE, balanced_accuracy
from rmtspca.benchmark.scores.knn import left_out_votes

VOTING_NEIGHBOURS = 10  # few, so that a rare type can win the vote


@metric(
    needs=["labels"],
    better="lower",
    leaderboard={
        "balanced_error": {"label": "balanced k-NN error", "percent": True, "plot": False}
    },
)
def balanced_error(result: Result) -> float:
    """The leave-one-out 10-NN error of each cell type with five cells or more, averaged."""
    _, types, type_sizes = np.unique(result.labels, return_inverse=True, return_counts=True)
    if np.count_nonzero(type_sizes >= LEAST_BALANCED_TYPE_SIZE) < 2:
        raise Skip(
            f"A balanced error needs two cell types of {LEAST_BALANCED_TYPE_SIZE} cells or more."
        )
    votes = left_out_votes(result.embedding, types, min(VOTING_NEIGHBOURS, types.size - 1))
    return 1 - balanced_accuracy(types, votes)
