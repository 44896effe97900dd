"""A score of an embedding that needs no labels."""

from typing import Any

import numpy as np

from rmtspca.benchmark.metric import Result, metric
from rmtspca.check import halves

PARTS = 10  # of the cells, whose spread gives one replicate a standard error


@metric(
    needs=["held_out_counts"],
    by=["part"],
    values=["agreement"],
    against_pca=["difference"],
    leaderboard={
        "neighbour_agreement": {"label": "neighbour agreement", "percent": True, "ranked": True}
    },
)
def neighbour_agreement(result: Result) -> list[dict[str, Any]]:
    """How well the neighbours in an embedding of half of the counts correlate in the other half."""
    by_cell = halves.neighbour_agreement(result.embedding, result.held_out_counts)
    # The cells were drawn in a random order, so consecutive parts are random ones.
    parts = np.array_split(by_cell, min(PARTS, by_cell.size))
    return [
        {"part": number, "agreement": float(part.mean())} for number, part in enumerate(parts, 1)
    ]
