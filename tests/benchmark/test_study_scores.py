"""The cases of integration, label transfer and denoising."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca.benchmark.data import studies
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.methods.contract import accept_labels
from rmtspca.common.errors import InputError

RNG = np.random.default_rng(0)
TYPES, BATCHES = RNG.integers(4, size=300), RNG.integers(3, size=300)
BATCHES[TYPES == 3] = 0  # one type is in one batch alone
RATES = RNG.gamma(1, 2, (4, 40))[TYPES] * RNG.uniform(0.5, 2, (300, 1))
KEPT, HELD_OUT = RNG.poisson(0.9 * RATES).astype(float), RNG.poisson(0.1 * RATES).astype(float)
CELLS = CellSet(
    sparse.csr_matrix(KEPT),
    *(np.arange(n).astype(str) for n in KEPT.shape),
    np.ones(300),
    BATCHES.astype(str),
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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\tb\tT\t1\n", "1 missing cell"),
        ("0\tb\tT\t1\n0\tc\tT\tnan\n", "NaN"),
        ("0\tb\tT\n", "a label and a number"),
        ("", "2 missing"),
    ],
)
def test_labels_are_joined_by_id_and_refused_with_a_gap(tmp_path, text, cause):
    file, given = (
        tmp_path / "labels.tsv",
        (np.array(["a", "b", "c"]), [np.array([False, True, True])]),
    )
    file.write_text("case\tcell\tlabel\tnovelty\n0\tc\tNK cell\t2\n0\tb\tT\t1\n")
    assert [values.tolist() for values in accept_labels(file, *given).values()] == [
        [["", "T", "NK cell"]],
        [[0, 1, 2]],
    ]
    file.write_text(text)
    with pytest.raises(InputError, match=cause):
        accept_labels(file, *given)


def test_labels_from_two_columns_of_some_rows(tmp_path):
    (tmp_path / "counts.csv").write_text("cell,CD4,CD8A\na,1,0\nb,2,3\nc,0,4\n")
    (tmp_path / "cells.csv").write_text(
        "cell,line,share,call\na,H1,0.2,single\nb,H2,1,double\nc,H2,1,single\n"
    )
    files = {"counts0": str(tmp_path / "counts.csv"), "labels": str(tmp_path / "cells.csv")}

    def labels(call):
        settings = {"dataset": "mine", "simulate": None, "expected": {}, "labelled": True}
        settings["reader"] = {"orientation": "cells_by_genes"}
        return read_dataset(
            settings | {"labels": {"column": ["line", "share"], "where": {"call": call}}}, files
        )[1]

    with pytest.warns(UserWarning, match="1 of 3 cells have no label"):
        assert labels("single") == {"a": "H1/0.2", "c": "H2/1"}
    with pytest.raises(InputError, match="has 'SNG' in the column 'call'"):
        labels("SNG")
