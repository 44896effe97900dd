"""Each quick product against the plain dense one."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca.linalg import gram, moments, residuals
from rmtspca.linalg.packed import as_quadratic_forms, pair_products, unpacked
from rmtspca.linalg.row_blocks import on_row_blocks
from rmtspca.linalg.sparse_product import (
    CentredSparse,
    SparseRows,
    scaled_in_single_precision,
    transposed,
)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.row_blocks.BLOCK_VALUES", 100)


@pytest.fixture(params=[np.int32, np.int64])
def ragged(request):
    """A CSR matrix with rows of every length up to 50, some empty, and one that fills a block."""
    rng = np.random.default_rng(0)
    lengths = np.array([0, *range(51), 0, 0, 300, 7, 0])
    X = sparse.csr_matrix(rng.random((lengths.size, 310)) * (np.arange(310) < lengths[:, None]))
    X = X[:, rng.permutation(310)].sorted_indices()
    X.indices = X.indices.astype(request.param)
    X.indptr = X.indptr.astype(request.param)
    return X


@pytest.mark.parametrize("of_genes", [True, False])
def test_the_sparse_gram_matrix(monkeypatch, of_genes):
    monkeypatch.setattr(gram, "WORTH_COMPILING", 0)
    monkeypatch.setattr(gram, "CACHE_ENTRIES", 0)
    rare_genes = sparse.random(300, 165, 0.05, random_state=0)
    common_genes = sparse.random(300, 5, 0.9, random_state=0)
    Z = sparse.hstack([rare_genes, common_genes], format="csr")
    means = np.random.default_rng(0).random(170)
    centred = Z.toarray() - means
    found = gram.mirrored(gram.centred_gram(Z, means, of_genes, np.float64))
    assert found == pytest.approx(centred.T @ centred if of_genes else centred @ centred.T)


@pytest.mark.parametrize("worth_compiling", [0, np.inf])
def test_the_moments_of_rows_and_columns(monkeypatch, worth_compiling):
    monkeypatch.setattr(moments, "WORTH_COMPILING", worth_compiling)
    X = sparse.random(60, 40, 0.2, "csr", np.float32, random_state=0)
    found = moments.moments_of(X)
    for moments_of_lines, lines in ((found.of_rows, X), (found.of_columns, X.T)):
        scale = np.random.default_rng(0).random(lines.shape[1])
        scaled = lines.toarray() * scale
        sums, squares = moments_of_lines(scale)
        assert sums == pytest.approx(scaled.sum(axis=1))
        assert squares == pytest.approx(np.sum(scaled**2, axis=1))


@pytest.mark.parametrize("worth_compiling", [0, np.inf])
def test_sums_of_squared_residuals(monkeypatch, worth_compiling):
    monkeypatch.setattr(residuals, "WORTH_COMPILING", worth_compiling)
    rng = np.random.default_rng(0)
    X = sparse.random(200, 300, 0.05, "csr", random_state=0)
    weights = rng.random((300, 40))
    left = rng.normal(size=(200, 3))
    right = rng.normal(size=(300, 3)) / 10
    found = residuals.squared_residuals(X, left, right)(weights)
    assert found == pytest.approx((X.toarray() - left @ right.T) ** 2 @ weights, rel=1e-4)


def test_packed_products():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(9, 4))
    forms = np.array([np.cov(rng.normal(size=(4, 8))) for _ in range(3)])
    products = pair_products(rows, np.float64)
    assert unpacked(products.sum(axis=1)[None])[0] == pytest.approx(rows.T @ rows)
    expected = np.einsum("gi,cij,gj->cg", rows, forms, rows)
    assert as_quadratic_forms(forms, np.float64) @ products == pytest.approx(expected)


@pytest.mark.parametrize("n_columns", [0, 1, 8, 9, 17, 35])
def test_sparse_products_equal_the_dense_ones(ragged, n_columns):
    rng = np.random.default_rng(0)
    over_cells = rng.normal(size=(ragged.shape[0], n_columns))
    over_genes = rng.normal(size=(ragged.shape[1], n_columns))
    plain = ragged.toarray() - ragged.toarray().mean(axis=0)
    centred = CentredSparse(ragged)
    for found, expected in [
        (SparseRows(ragged) @ over_genes, ragged @ over_genes),
        (centred.dot(over_genes), plain @ over_genes),
        (centred.transposed_dot(over_cells), plain.T @ over_cells),
        (centred.gram_dot(over_genes), plain.T @ plain @ over_genes),
        (centred.cell_gram_dot(over_cells), plain @ plain.T @ over_cells),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def test_the_transpose_is_scipys(ragged):
    found = transposed(ragged)
    expected = ragged.T.tocsr()
    for name in ("shape", "indptr", "indices", "data"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))


def test_scaling_in_single_precision(ragged):
    rng = np.random.default_rng(0)
    row_scale = rng.random(ragged.shape[0])
    column_scale = rng.random(ragged.shape[1])
    found = scaled_in_single_precision(ragged, row_scale, column_scale).toarray()
    assert found == pytest.approx(row_scale[:, None] * ragged.toarray() * column_scale, rel=1e-6)


def test_blocks_hold_every_row_once_and_beside_its_own_values(ragged):
    parts = on_row_blocks(lambda block, rows: (block, rows), ragged, np.arange(ragged.shape[0]))
    assert len(parts) > 10
    assert np.concatenate([rows for _, rows in parts]).tolist() == list(range(ragged.shape[0]))
    for block, rows in parts:
        assert np.array_equal(block.toarray(), ragged.toarray()[rows])
