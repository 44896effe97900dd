"""The scores of the track of denoising."""

from typing import Any

import numpy as np

from rmtspca.benchmark.data.studies import NULL_PREFIX
from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores.denoising import (
    calibrated_shares,
    false_correlations,
    likelihood_gain,
    squared_error,
)


@metric(track="denoising", by=["metric"], values=["value"])
def denoising(result: Result) -> list[dict[str, Any]]:
    """How well held-out molecules are foretold, and whether genes with no signal correlate."""
    given = result.subsample.counts.toarray().astype(float)
    held_out = result.held_out_counts.toarray()
    # Null genes are simulated, with one rate in all cells. `held_out` has only the real genes.
    is_null = np.char.startswith(result.subsample.genes, NULL_PREFIX)
    is_real = ~is_null
    # Scaled apart, or an error in a cell's total of real genes would correlate all the null ones.
    real_shares = calibrated_shares(result.denoised[:, is_real], given[:, is_real])
    null_shares = calibrated_shares(result.denoised[:, is_null], given[:, is_null])
    scores = {
        "likelihood_gain": likelihood_gain(real_shares, given[:, is_real], held_out),
        "squared_error": squared_error(result.denoised[:, is_real], held_out),
        "false_correlations": false_correlations(null_shares),
    }
    return [{"metric": name, "value": value} for name, value in scores.items()]
