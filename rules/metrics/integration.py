"""The scores of the track of integration.

A replicate is of one of three kinds, each with its own scores: one batch *lacks* a type, one batch
is *sorted* for a single type, or the batches are *even*, which is as they were drawn.
"""

from statistics import fmean
from typing import Any

from rmtspca.benchmark.metric import Array, Result, Skip, metric
from rmtspca.benchmark.scores.clusters import DEFAULT_RESOLUTION, agreement_by_resolution
from rmtspca.benchmark.scores.integration import (
    batch_silhouette,
    connectivity,
    error_across_batches,
    label_silhouette,
    lisi,
    mistakes_in_batch,
    purity,
)


@metric(track="integration", by=["metric"], values=["value"])
def integration(result: Result) -> list[dict[str, Any]]:
    """What is kept of the cell types, and how well the batches mix."""
    embedding = result.embedding
    labels = result.labels
    batches = result.subsample.batches
    if result.lacking_type:
        scores = {"lacking_type_kept": purity(embedding, labels == result.lacking_type)}
    elif result.sorted_batch:
        mistakes = mistakes_in_batch(embedding, labels, batches == result.sorted_batch)
        if not mistakes.size:
            raise Skip("The other batches have too few cells of the sorted sample's type.")
        scores = {"sorted_sample_error": float(mistakes.mean())}
    else:
        scores = _scores_of_even_batches(embedding, labels, batches, result.seed)
    return [{"metric": name, "value": value} for name, value in scores.items()]


def _scores_of_even_batches(
    embedding: Array, labels: Array, batches: Array, seed: int
) -> dict[str, float]:
    """Return the means `biology` and `mixing`, their parts, and the scores that are in neither."""
    if len(set(labels)) < 2:
        raise Skip("Integration cannot be judged on a single cell type.")
    agreements = agreement_by_resolution(embedding, labels, seed)
    biology = {
        "ari": max(agreement.ari for agreement in agreements.values()),
        "nmi": max(agreement.nmi for agreement in agreements.values()),
        "label_silhouette": label_silhouette(embedding, labels),
        "clisi": 1 - lisi(embedding, labels),
    }
    mixing = {
        "ilisi": lisi(embedding, batches),
        "batch_silhouette": batch_silhouette(embedding, labels, batches),
    }
    return {
        "biology": fmean(biology.values()),
        "mixing": fmean(mixing.values()),
        "knn_error_across_batches": error_across_batches(embedding, labels, batches),
        # scib counts this as mixing, but then a shuffle of the cells would seem to mix badly.
        "connectivity": connectivity(embedding, labels),
        "default_ari": agreements[DEFAULT_RESOLUTION].ari,
        **biology,
        **mixing,
    }
