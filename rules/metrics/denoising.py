from typing import Any

import numpy as np

from rmtspca.benchmark.data.studies import NULL_PREFIX
from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores import denoising as scores


@metric(track="denoising", by=["metric"], values=["value"])
def denoising(result: Result) -> list[dict[str, Any]]:
    """How well the held-out tenth of the molecules is foretold, and whether genes with no signal come to correlate."""
    kept, held_out = (
        result.subsample.counts.toarray().astype(float),
        result.held_out_counts.toarray(),
    )
    is_null = np.char.startswith(result.subsample.genes, NULL_PREFIX)
    # Scaled apart, or an error in a cell's total over the real genes would correlate all the simulated ones.
    shares, nulls = (
        scores.calibrated(result.denoised[:, genes], kept[:, genes])
        for genes in (~is_null, is_null)
    )
    found = {
        "likelihood_gain": scores.likelihood_gain(shares, kept[:, ~is_null], held_out),
        "squared_error": scores.squared_error(shares, held_out),
        "false_correlations": scores.false_correlations(nulls),
    }
    return [{"metric": name, "value": value} for name, value in found.items()]
