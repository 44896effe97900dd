"""The scores of the track of label transfer.

A *case* is one task: the `cells` of the batch `query` are to be labelled from a `reference`, which
maps other cells' ids to their types. Its `kind` is one of these:

- `whole`: the batch as it is;
- `lacking`: one of the query's types was taken out of the reference;
- `sorted`: the query holds a single type;
- `panel`: the query has counts for only a few genes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores.cell_types import balanced_accuracy


@metric(track="transfer", by=["query", "metric"], values=["value"])
def transfer(result: Result) -> Iterator[dict[str, Any]]:
    """How many of a query's cells get their type, and whether those of a new type stand out."""
    for number, case in enumerate(result.cases):
        for name, value in _scores_of_case(result, number).items():
            yield {"query": case["query"], "metric": name, "value": float(value)}


def _scores_of_case(result: Result, number: int) -> dict[str, float]:
    """Score one case. A cell is asked for its type only if the reference has that type.

    The method's `guesses` and `novelty` are cases × the replicate's cells, and `number` is the
    case's row. With no cell to ask, there are no scores.
    """
    from sklearn.metrics import accuracy_score, roc_auc_score  # not at each start of Snakemake

    case = result.cases[number]
    labels = result.labels
    is_query = np.isin(result.subsample.cells, case["cells"])
    is_known = np.isin(labels, list(case["reference"].values()))
    is_asked = is_query & is_known
    if not is_asked.any():
        return {}
    if case["kind"] == "lacking":
        # The type that was taken out is the one that other batches have and the reference has not.
        is_novel = is_query & ~is_known & np.isin(labels, labels[~is_query])
        is_compared = is_novel | is_asked
        novelty = result.arrays["novelty"][number]
        return {"novel_type_auc": roc_auc_score(is_novel[is_compared], novelty[is_compared])}
    truth = labels[is_asked]
    guesses = result.arrays["guesses"][number][is_asked]
    if case["kind"] in ("sorted", "panel"):
        return {f"{case['kind']}_accuracy": accuracy_score(truth, guesses)}
    return {
        "accuracy": accuracy_score(truth, guesses),
        "balanced_accuracy": balanced_accuracy(truth, guesses),
    }
