"""The survey of the counts, against plain sums over a dense matrix."""

import dask.array as da
import numpy as np
import pytest
from scipy import sparse

from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.preprocessing.filters import Survey


@pytest.mark.parametrize("kind", ["sparse", "Dask"])
def test_the_survey_in_blocks_and_chunks_equals_the_plain_one(monkeypatch, kind):
    monkeypatch.setattr("rmtspca.linalg.row_blocks.BLOCK_VALUES", 100)
    counts = np.random.default_rng(0).poisson(1, (90, 40)).astype(np.float32)
    counts[80] = counts[3]
    stored = sparse.csr_matrix(counts)
    stored.data[: stored.indptr[1]] = 0  # the first cell is empty, but for stored zeros
    counts[0] = 0
    chunks = (
        Chunks.whole(stored) if kind == "sparse" else as_chunks(da.from_array(counts, (25, 40)))
    )

    survey = Survey.of(chunks)
    assert np.array_equal(survey.totals, counts.sum(axis=1))
    assert np.array_equal(survey.genes_detected, np.count_nonzero(counts, axis=1))
    assert np.array_equal(survey.singles, np.sum(counts == 1, axis=1))
    assert np.array_equal(survey.cells_detected, np.count_nonzero(counts, axis=0))
    assert np.unique(survey.fingerprints).size == 89
    assert survey.fingerprints[80] == survey.fingerprints[3]

    some = np.arange(90) % 4 > 0
    expected = np.count_nonzero(counts[some], axis=0)
    assert np.array_equal(survey.cells_detected_among(chunks, some), expected)
