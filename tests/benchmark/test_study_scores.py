"""The scores of integration, label transfer and denoising against slow references, and the cases that they score."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.optimize import brentq
from sklearn.metrics import balanced_accuracy_score, roc_auc_score, silhouette_samples
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors

from rmtspca.benchmark.data import studies
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.benchmark.methods.contract import accept_labels
from rmtspca.benchmark.methods.startup import warm_seconds
from rmtspca.benchmark.scores import denoising, integration, transfer
from rmtspca.benchmark.scores.cell_types import silhouette
from rmtspca.common.errors import InputError

RNG = np.random.default_rng(0)
TYPES, BATCHES = RNG.integers(4, size=300), RNG.integers(3, size=300)
BATCHES[TYPES == 3] = 0  # one type is in one batch alone
POINTS = (
    RNG.normal(size=(300, 5))
    + 1.2 * RNG.normal(size=(4, 5))[TYPES]
    + 0.5 * RNG.normal(size=(3, 5))[BATCHES]
)
RATES = RNG.gamma(1, 2, (4, 40))[TYPES] * RNG.uniform(0.5, 2, (300, 1))
KEPT, HELD_OUT = RNG.poisson(0.9 * RATES).astype(float), RNG.poisson(0.1 * RATES).astype(float)
CELLS = CellSet(
    sparse.csr_matrix(KEPT),
    *(np.arange(n).astype(str) for n in KEPT.shape),
    np.ones(300),
    BATCHES.astype(str),
)


def test_lisi_cell_by_cell():
    found = []
    for distances, nearest in zip(
        *NearestNeighbors(n_neighbors=89).fit(POINTS).kneighbors(), strict=True
    ):
        rate = brentq(
            lambda rate, gaps=distances: stats.entropy(np.exp(-rate * gaps)) - np.log(30), 0, 100
        )
        shares = np.bincount(BATCHES[nearest], np.exp(-rate * distances))
        found.append(shares.sum() ** 2 / np.sum(shares**2))
    assert integration.lisi(POINTS, BATCHES) == pytest.approx((np.median(found) - 1) / 2, abs=1e-6)


def test_the_batches_silhouette_leaves_out_a_type_of_one_batch():
    each = [
        1 - np.abs(silhouette_samples(POINTS[kind == TYPES], BATCHES[kind == TYPES])).mean()
        for kind in range(3)
    ]
    assert integration.batch_silhouette(POINTS, TYPES, BATCHES) == pytest.approx(np.mean(each))


def test_a_type_in_two_distant_parts_is_as_connected_as_its_larger_one():
    points = np.r_[np.arange(60), 1000 + np.arange(20), 2000 + np.arange(40)][:, None].astype(float)
    assert integration.connectivity(points, np.repeat([0, 1], [80, 40])) == pytest.approx(
        (0.75 + 1) / 2
    )


def test_the_error_across_batches_and_the_purity_equal_scikit_learns():
    wrong = []
    for batch in range(3):
        asked, other = (batch == BATCHES) & (TYPES != 3), batch != BATCHES
        wrong.extend(
            KNeighborsClassifier(15).fit(POINTS[other], TYPES[other]).predict(POINTS[asked])
            != TYPES[asked]
        )
    assert (
        0
        < integration.error_across_batches(POINTS, TYPES, BATCHES)
        == pytest.approx(np.mean(wrong))
    )
    nearest = NearestNeighbors(n_neighbors=15).fit(POINTS).kneighbors(return_distance=False)
    assert integration.purity(POINTS, TYPES == 3) == pytest.approx(
        np.mean(TYPES[nearest[TYPES == 3]] == 3)
    )


SCIB = """
import json, sys
import numpy as np, scib_metrics as scib
from sklearn.neighbors import NearestNeighbors
points, types, batches = map(np.array, json.load(sys.stdin))
def graph(count):
    distances, nearest = NearestNeighbors(n_neighbors=count).fit(points).kneighbors(points)
    return scib.nearest_neighbors.NeighborsResults(nearest, distances)
scores = [scib.silhouette_label(points, types), scib.silhouette_batch(points, types, batches)]
scores += [scib.ilisi_knn(graph(90), batches), scib.clisi_knn(graph(90), types)]
print(json.dumps(list(map(float, [*scores, scib.graph_connectivity(graph(15), types)]))))
"""


@pytest.mark.slow
def test_the_standard_scores_equal_those_of_scib_metrics(tmp_path):
    python = str(tmp_path / "bin/python")
    assert uv("venv", "--python", sys.executable, str(tmp_path)).returncode == 0
    installed = uv(
        *(word for word in INSTALL if "bytecode" not in word),
        "--python",
        python,
        "scib-metrics==0.5.10",
        "jax==0.10.2",
        "pandas<3",
    )
    assert installed.returncode == 0, installed.stderr
    given = json.dumps([values.tolist() for values in (POINTS, TYPES, BATCHES)])
    theirs = json.loads(
        subprocess.check_output([python, "-c", SCIB], input=given, text=True).splitlines()[-1]
    )
    ours = [
        (silhouette(POINTS, TYPES) + 1) / 2,
        integration.batch_silhouette(POINTS, TYPES, BATCHES),
    ]
    ours += [
        integration.lisi(POINTS, BATCHES),
        1 - integration.lisi(POINTS, TYPES),
        integration.connectivity(POINTS, TYPES),
    ]
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_the_accuracies_and_the_auc_equal_scikit_learns():
    guess, scores = np.where(POINTS[:, 0] > 1, 0, TYPES), POINTS[:, 1].round()  # with ties
    assert transfer.accuracies(TYPES, guess) == pytest.approx(
        {
            "accuracy": np.mean(guess == TYPES),
            "balanced_accuracy": balanced_accuracy_score(TYPES, guess),
        }
    )
    assert transfer.auc(scores[TYPES == 3], scores[TYPES != 3]) == pytest.approx(
        roc_auc_score(TYPES == 3, scores)
    )


def test_the_gain_is_that_of_the_multinomial_likelihood():
    shares, usual = (
        denoising.calibrated(RATES, KEPT),
        (KEPT.sum(axis=0) + 0.5) / np.sum(KEPT.sum(axis=0) + 0.5),
    )
    gains = [
        stats.multinomial.logpmf(row, row.sum(), 0.99 * own + 0.01 * usual)
        - stats.multinomial.logpmf(row, row.sum(), usual)
        for row, own in zip(HELD_OUT, shares, strict=True)
    ]
    assert (
        0
        < denoising.likelihood_gain(shares, KEPT, HELD_OUT)
        == pytest.approx(np.sum(gains) / HELD_OUT.sum())
    )


def test_the_squared_error_is_that_after_scanpys_scaling():
    scanpy = pytest.importorskip("scanpy")
    shares, seen = denoising.calibrated(RATES, KEPT), HELD_OUT.sum(axis=1) > 0
    logs = [
        np.log1p(scanpy.pp.normalize_total(scanpy.AnnData(X[seen]), target_sum=1e4, copy=True).X)
        for X in (shares, HELD_OUT)
    ]
    assert denoising.squared_error(shares[seen], HELD_OUT[seen]) == pytest.approx(
        np.mean((logs[0] - logs[1]) ** 2)
    )


def test_no_method_loses_by_the_scale_of_its_cells_or_genes():
    rescaled = RATES * RNG.uniform(0.1, 10, (300, 1)) * RNG.uniform(0.3, 3, 40)
    assert denoising.calibrated(rescaled, KEPT) == pytest.approx(
        denoising.calibrated(RATES, KEPT), rel=0.01
    )


def test_false_correlations_pair_by_pair():
    genes = np.c_[
        RATES[:, :8], np.ones(300) + 0.01 * RATES[:, 0]
    ]  # the last follows the first, but looks flat
    strong = sum(
        abs(stats.pearsonr(genes[:, a], genes[:, b])[0]) > 0.3 for a in range(8) for b in range(a)
    )
    assert 0 < denoising.false_correlations(genes) == pytest.approx(strong / 36)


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


def test_one_batch_loses_one_type():
    left, kind = studies.without_a_type(CELLS, TYPES.astype(str), np.random.default_rng(0))
    gone = ~np.isin(CELLS.cells, left.cells)
    assert set(TYPES[gone].astype(str)) == {kind} and len(set(BATCHES[gone])) == 1
    assert not np.any(~gone & (int(kind) == TYPES) & (BATCHES[gone][0] == BATCHES))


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


def test_work_that_an_import_does_is_no_part_of_a_methods_time(tmp_path, monkeypatch):
    """The same loop, which runs until it has had half a second of CPU, is imported and then run."""
    loop = "import time\nuntil = time.process_time() + 0.5\nwhile time.process_time() < until:\n    sum(range(999))\n"
    (tmp_path / "slow_to_import.py").write_text(loop)
    monkeypatch.syspath_prepend(tmp_path)
    with warm_seconds(found := {}):
        __import__("slow_to_import")
        exec(loop, {"time": time})
    assert found["seconds"] == pytest.approx(0.5, abs=0.2)
