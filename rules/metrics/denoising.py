from typing import Any

import numpy as np

from rmtspca.benchmark.data.studies import NULL_PREFIX
from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores import denoising as scores


@metric(track="denoising", by=["metric"], values=["value"])
def denoising(result: Result) -> list[dict[str, Any]]:
    """How well the held-out tenth of the molecules is foretold, and whether genes with no signal come to correlate."""
    kept, is_null = (
        result.subsample.counts.toarray().astype(float),
        np.char.startswith(result.subsample.genes, NULL_PREFIX),
    )
    shares, held_out = (
        scores.calibrated(result.denoised[:, ~is_null], kept[:, ~is_null]),
        result.held_out_counts.toarray(),
    )
    found = {
        "likelihood_gain": scores.likelihood_gain(shares, kept[:, ~is_null], held_out),
        "squared_error": scores.squared_error(shares, held_out),
        "false_correlations": scores.false_correlations(scores.calibrated(result.denoised, kept)[:, is_null]),
    }
    return [{"metric": name, "value": value} for name, value in found.items()]
