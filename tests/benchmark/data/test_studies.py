"""The cases of integration, label transfer and denoising."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca.benchmark.data import studies
from rmtspca.benchmark.data.stored import CellSet

RNG = np.random.default_rng(0)
TYPES = RNG.integers(4, size=300)
BATCHES = RNG.integers(3, size=300)
BATCHES[TYPES == 3] = 0  # one type is in one batch alone
RATES = RNG.gamma(1, 2, (4, 40))[TYPES] * RNG.uniform(0.5, 2, (300, 1))
KEPT = RNG.poisson(0.9 * RATES).astype(float)
CELLS = CellSet(
    counts=sparse.csr_matrix(KEPT),
    cells=np.arange(300).astype(str),
    genes=np.arange(40).astype(str),
    size_factors=np.ones(300),
    batches=BATCHES.astype(str),
)


def test_a_tenth_of_the_molecules_is_held_out_and_the_null_genes_follow_depth_alone():
    kept = studies.with_molecules_held_out(CELLS, np.random.default_rng(0))
    assert (CELLS.counts - kept.counts).min() == 0
    assert kept.counts.sum() / KEPT.sum() == pytest.approx(0.9, abs=0.01)
    null = studies.with_null_genes(CELLS, np.random.default_rng(0)).counts[:, 40:].toarray()
    means = np.outer(KEPT.sum(axis=1), null.sum(axis=0)) / KEPT.sum()
    assert np.mean((null - means) ** 2 / means) == pytest.approx(1, abs=0.05)


def test_a_reference_has_no_cell_of_its_query_and_once_lacks_a_type_that_the_query_has():
    labels = TYPES.astype(str)
    cases = list(studies.transfer_cases(CELLS, labels, np.random.default_rng(0)))
    assert [case["query"] for case in cases] == list("001122")
    for whole, lacking in zip(cases[::2], cases[1::2], strict=True):
        assert set(whole["reference"]) == set(CELLS.cells[CELLS.batches != whole["query"]])
        (missing,) = set(whole["reference"].values()) - set(lacking["reference"].values())
        assert missing in labels[CELLS.batches == whole["query"]]
