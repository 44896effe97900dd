from collections.abc import Iterator
from typing import Any

import numpy as np

from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores.transfer import accuracies, auc


@metric(track="transfer", by=["query", "metric"], values=["value"])
def transfer(result: Result) -> Iterator[dict[str, Any]]:
    """How many of a query's cells get their type, and whether those of a type that the reference lacks stand out."""
    cells, labels = result.subsample, result.labels
    for number, case in enumerate(result.cases):
        is_query, is_known = (
            cells.batches == case["query"],
            np.isin(labels, [*case["reference"].values()]),
        )
        guess, novelty = (result.arrays[name][number] for name in ("guesses", "novelty"))
        is_lacking = np.isin(
            labels, labels[~is_query & ~np.isin(cells.cells, [*case["reference"]])]
        )
        if not (asked := is_query & is_known).any():
            continue
        if is_lacking.any():
            found = {"novel_type_auc": auc(novelty[is_query & is_lacking], novelty[asked])}
        else:
            found = accuracies(labels[asked], guess[asked])
        yield from (
            {"query": case["query"], "metric": name, "value": value}
            for name, value in found.items()
        )
