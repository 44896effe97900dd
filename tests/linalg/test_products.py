"""Each quick product against the plain dense one."""

import numpy as np
import pytest
from scipy import sparse

from rmtspca.linalg import gram, moments, residuals
from rmtspca.linalg.packed import as_quadratic_forms, pair_products, unpacked
from rmtspca.linalg.sparse_product import CentredSparse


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


@pytest.mark.parametrize("columns", [1, 8, 9, 17, 35])
def test_sparse_product_equals_the_dense_one(columns):
    Z = sparse.random(70, 50, 0.2, "csr", random_state=0)
    vectors = np.random.default_rng(0).normal(size=(50, columns))
    centred = Z.toarray() - Z.toarray().mean(axis=0)
    assert CentredSparse(Z).gram_dot(vectors) == pytest.approx(centred.T @ (centred @ vectors), abs=1e-4)
