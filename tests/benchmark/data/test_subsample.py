"""The uneven replicates of a study, on simulated cells in three batches."""

import numpy as np
from scipy import sparse

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.data.subsample import Subsample
from rmtspca.benchmark.units import Unit
from support.planted import typed_counts

FRAME, TYPES = typed_counts(600, 150)
FULL = CellSet(
    counts=sparse.csr_matrix(FRAME.to_numpy(np.float32)),
    cells=FRAME.index.to_numpy(str),
    genes=FRAME.columns.to_numpy(str),
    size_factors=np.ones(600),
    batches=np.random.default_rng(0).choice(["a", "b", "c"], 600),
)
LABELS = dict(zip(FULL.cells, TYPES, strict=True))
SETTINGS = {
    "cells": 400,
    "seed": 0,
    "denoised_genes": None,
    "filters": {"min_cell_percent": 0.7, "min_genes": 20, "min_selected_genes": 5},
}


def drawn(genes):
    return Subsample(FULL, Unit("planted", genes, 1), LABELS, SETTINGS)


def types_in_batches(subsample):
    cells = subsample.cells
    return {(batch, LABELS[cell]) for cell, batch in zip(cells.cells, cells.batches, strict=True)}


def test_one_batch_loses_one_type():
    lacking = drawn("integration_lacking")
    assert types_in_batches(drawn("integration")) - types_in_batches(lacking) == {lacking.picked}


def test_a_sorted_batch_keeps_one_type_and_the_others_keep_all():
    subsample = drawn("integration_sorted")
    of_other_batches = {
        pair for pair in types_in_batches(drawn("integration")) if pair[0] != subsample.picked.batch
    }
    assert types_in_batches(subsample) == of_other_batches | {subsample.picked}


def test_a_sorted_query_has_one_type_and_a_reference_of_all():
    subsample = drawn("transfer_sorted")
    (case,) = subsample.cases
    assert case["kind"] == "sorted"
    assert {LABELS[cell] for cell in case["cells"]} == {subsample.picked.cell_type}
    assert set(case["reference"].values()) == set(TYPES)
    assert not set(case["cells"]) & set(case["reference"])


def test_nothing_of_a_query_is_left_outside_its_panel():
    subsample = drawn("transfer_panel")
    (case,) = subsample.cases
    cells = subsample.cells
    counts = FRAME.loc[cells.cells, cells.genes]
    counts.loc[case["cells"], ~counts.columns.isin(case["genes"])] = 0
    assert len(case["genes"]) == 50
    assert np.array_equal(cells.counts.toarray(), counts)
    assert np.allclose(cells.size_factors, counts.sum(axis=1) / 1e4)
