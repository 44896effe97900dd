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
    """With no labels: the method embeds half of the counts, and this is how well neighbours correlate in the rest."""
    by_cell = halves.neighbour_agreement(result.embedding, result.held_out_counts)
    parts = np.array_split(
        by_cell, min(PARTS, by_cell.size)
    )  # the cells were drawn in a random order
    return [
        {"part": number, "agreement": float(part.mean())} for number, part in enumerate(parts, 1)
    ]
