"""Telling shared-out reads from logarithms."""

import numpy as np

from rmtspca.preprocessing.values import kind_of_values
from support.planted import typed_counts

RNG = np.random.default_rng(0)


def test_shallow_shared_reads_are_counts_and_their_logs_are_logs():
    counts = np.minimum(typed_counts(200, 150)[0].to_numpy(), 12)
    shared = (counts * RNG.uniform(0.2, 1, counts.shape)).round(2)
    normalised = 1e3 * shared / shared.sum(axis=1, keepdims=True)
    assert kind_of_values(shared) == "fractional"
    assert (
        kind_of_values(np.log1p(normalised))
        == kind_of_values(np.log1p(normalised[:, :50]))
        == "log_normalised"
    )
