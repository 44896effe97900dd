"""A matrix in which some cells stand twice gives the result of the matrix without the copies."""

import anndata
import numpy as np
import pytest
from scipy import sparse

from rmtspca import RMTSparsePCA, RMTWarning, biwhiten, check_benefit, spca
from rmtspca.common.errors import InputError
from rmtspca.decomposition.copies import Copies
from support.planted import on_disk, typed_counts

COUNTS = sparse.csr_matrix(typed_counts(300, 150)[0].to_numpy(np.float32))
LOGS = COUNTS.log1p()

# Copies stand in the middle and at the end, and cell 0 stands three times.
ROWS = np.r_[0:200, 0:60, 200:300, 250:289, 0]


def reports_copies(count=100):
    return pytest.warns(RMTWarning, match=f"{count} cell.s. are exact copies")


@pytest.mark.parametrize("X", [LOGS, LOGS.toarray()], ids=["sparse", "dense"])
def test_the_estimator_fits_each_cell_once_and_scores_all(X):
    expected = RMTSparsePCA().fit(X)
    model = RMTSparsePCA()
    with reports_copies():
        scores = model.fit_transform(X[ROWS])
    assert model.rank_ == expected.rank_
    assert model.eigenvalues_ == pytest.approx(expected.eigenvalues_)
    assert model.cell_scale_ == pytest.approx(expected.cell_scale_[ROWS])
    assert scores == pytest.approx(expected.transform(X)[ROWS])


@pytest.mark.parametrize("kind", ["backed", "lazy", "Dask"])
def test_spca_finds_copies_across_the_chunks_of_a_matrix_on_disk(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 5000)
    expected = spca(anndata.AnnData(LOGS), copy=True)
    joined = on_disk(anndata.AnnData(LOGS[ROWS]), kind, tmp_path)
    with reports_copies():
        spca(joined)
    assert joined.uns["spca"]["rank"] == expected.uns["spca"]["rank"]
    assert joined.obsm["X_spca"] == pytest.approx(expected.obsm["X_spca"][ROWS], abs=0.05)


def test_cells_on_disk_that_outnumber_the_genes_only_by_their_copies(tmp_path):
    rows = np.tile(np.arange(100), 2)
    expected = RMTSparsePCA("pca").fit(LOGS[:100])
    joined = on_disk(anndata.AnnData(LOGS[rows]), "backed", tmp_path)
    with reports_copies():
        model = RMTSparsePCA("pca").fit(joined.X)
    assert model.eigenvalues_ == pytest.approx(expected.eigenvalues_)


def test_biwhiten_gives_a_copy_the_scale_of_its_original():
    expected_cell_scale, expected_gene_scale = biwhiten(LOGS)
    with reports_copies():
        cell_scale, gene_scale = biwhiten(LOGS[ROWS])
    assert cell_scale == pytest.approx(expected_cell_scale[ROWS])
    assert gene_scale == pytest.approx(expected_gene_scale)


def test_the_check_never_judges_a_fit_by_copies_of_its_own_cells():
    model = RMTSparsePCA("gpower")
    expected = check_benefit(LOGS, model, counts=COUNTS)
    with reports_copies():
        found = check_benefit(LOGS[ROWS], model, counts=COUNTS[ROWS])
    assert found.gain == pytest.approx(expected.gain)
    assert found.against_scanpy.gain == pytest.approx(expected.against_scanpy.gain)


def test_too_few_distinct_cells_are_refused():
    with reports_copies(95), pytest.raises(InputError, match="Too few cells"):
        RMTSparsePCA().fit(LOGS[np.arange(100) % 5])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_genes", [33, 1001, 9001])
def test_rounding_hides_no_copy_in_a_dense_matrix(order, dtype, n_genes):
    rows = np.arange(101) % 7
    X = np.random.default_rng(0).normal(size=(7, n_genes))[rows]
    assert np.array_equal(Copies.among(X.astype(dtype, order=order)).originals, rows)


def test_cells_of_few_genes_are_equal_by_chance():
    X = np.zeros((4, 100))
    X[:2, :20] = 1
    X[2:, :21] = 1
    assert list(Copies.among(X).originals) == [0, 1, 2, 2]
