"""`RMTSparsePCA` as a scikit-learn transformer, and what it says of bad input."""

import doctest
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from rmtspca import RMTSparsePCA, RMTWarning, biwhiten
from rmtspca.check import cross_validation
from rmtspca.common.errors import InputError
from rmtspca.decomposition import biwhitening
from rmtspca.solvers import SOLVERS, estimator
from support.planted import SHAPES, spiked

X = spiked()[0]


@pytest.mark.filterwarnings("ignore::rmtspca.common.errors.RMTWarning")
@parametrize_with_checks([RMTSparsePCA(), RMTSparsePCA("bayes")])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("solver", SOLVERS)
def test_fitted_attributes(solver):
    model = RMTSparsePCA(solver).fit(X)
    assert model.components_ @ model.components_.T == pytest.approx(np.eye(3), abs=1e-8)
    assert (np.mean(model.sparse_components_ == 0) > 0.3) == (solver != "pca")
    assert np.all(model.components_.max(axis=1) > -model.components_.min(axis=1))
    assert model.penalty_ == pytest.approx(0.6 * model.critical_penalty_)
    assert np.array_equal(clone(model).fit_transform(X), model.transform(X))
    assert np.array_equal(pickle.loads(pickle.dumps(model)).transform(X), model.transform(X))


def test_new_cells_get_their_own_scale():
    model = RMTSparsePCA().fit(X)
    by_fitted_scales = (
        model.cell_scale_[:, None] * X * model.gene_scale_ - model.mean_
    ) @ model.components_.T
    assert model.transform(7 * X[:5]) == pytest.approx(by_fitted_scales[:5], abs=0.03)


def test_no_penalty_is_pca():
    assert np.array_equal(
        RMTSparsePCA(penalty_scale=0).fit_transform(X), RMTSparsePCA("pca").fit_transform(X)
    )


def test_pipelines_and_data_frames():
    frame = pd.DataFrame(X).add_prefix("gene").rename(index="cell{}".format)
    pipeline = make_pipeline(
        RMTSparsePCA().set_output(transform="pandas"), KMeans(2, random_state=0)
    ).fit(frame)
    embedding = pipeline[0].transform(frame)
    names = [f"rmtsparsepca{k}" for k in range(3)]
    assert list(embedding.columns) == list(pipeline[0].get_feature_names_out()) == names
    assert embedding.index.equals(frame.index)
    with pytest.raises(ValueError, match="same order"):
        pipeline.predict(frame.iloc[:, ::-1])


@pytest.mark.parametrize(
    ("given_values", "cause"),
    [
        (np.where(np.arange(200) == 3, np.nan, X), "NaN, first at cell 0, gene 3"),
        (
            sparse.csr_matrix(np.where(np.arange(200) == 3, np.inf, X)),
            "infinity, first at cell 0, gene 3",
        ),
        (X[0], "1 dimension"),
        (X[None], "3 dimension"),
        (X[:5], "Too few cells"),
        (np.zeros((50, 50)), "without its constant"),
        (X[:, :20] @ X[:20], "no noise level"),
    ],
)
def test_bad_input_names_its_cause(given_values, cause):
    for function in (biwhiten, RMTSparsePCA().fit):
        with pytest.raises(InputError, match=cause):
            function(given_values)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "fister"}, "Did you mean 'fista'"),
        ({"penalty_scale": -1}, "non-negative"),
        ({"extra_components": 2}, "bayes"),
    ],
)
def test_bad_parameters_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        RMTSparsePCA(**options).fit(X)


def test_another_gene_count_is_refused():
    with pytest.raises(InputError, match=r"199 features.*200"):
        RMTSparsePCA().fit(X).transform(X[:, 1:])


@pytest.mark.parametrize("solver", ["fista", "bayes"])
def test_constant_genes_get_zero_loadings(solver):
    padded = np.hstack([np.zeros((400, 1)), np.full((400, 1), 2.0), X])
    with pytest.warns(RMTWarning, match="2 gene"):
        model = RMTSparsePCA(solver).fit(padded)
    assert not model.components_[:, :2].any()
    assert model.transform(padded) == pytest.approx(RMTSparsePCA(solver).fit_transform(X), abs=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_noise_has_no_components(solver):
    with pytest.warns(RMTWarning, match="No eigenvalue is an outlier"):
        assert RMTSparsePCA(solver).fit_transform(
            np.random.default_rng(0).normal(size=(200, 100))
        ).shape == (200, 0)


def test_a_poor_fit_is_reported_with_its_distance():
    with pytest.warns(RMTWarning, match=r"poorly \(KS distance 0\.\d+"):
        RMTSparsePCA("pca").fit(X + np.roll(X, 1, axis=1) + np.roll(X, 2, axis=1))


def test_a_fit_beyond_the_memory_limit_is_refused_before_it_allocates(monkeypatch):
    monkeypatch.setenv("RMTSPCA_MAX_MEMORY_GB", "1")
    large = sparse.eye(50_000, 30_000, format="csr")
    tracemalloc.start()
    with pytest.raises(MemoryError, match=r"needs about 11 GB.*fewer genes"):
        RMTSparsePCA().fit(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.filterwarnings("ignore::rmtspca.common.errors.RMTWarning")
@given(
    st.integers(10, 40),
    st.integers(2, 40),
    st.floats(0.05, 3),
    st.sampled_from(SOLVERS),
    st.integers(0, 99),
)
def test_small_counts_give_finite_numbers_or_a_plain_error(n_cells, n_genes, rate, solver, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(
        rate * np.exp(np.outer(rng.normal(size=n_cells), rng.normal(size=n_genes)).clip(-3, 3))
    )
    try:
        model = RMTSparsePCA(solver).fit(sparse.csr_matrix(counts))
    except InputError:
        return
    assert np.isfinite(model.transform(counts)).all()
    assert np.isfinite(model.sparse_components_).all()


@pytest.mark.parametrize("module", [biwhitening, estimator, cross_validation])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0 == outcome.failed


def test_the_import_is_light():
    code = "import sys; from rmtspca import biwhiten, read_counts, spca; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "rmtspca.solvers.estimator" in loaded
    assert not {"scanpy", "matplotlib", "torch", "snakemake", "rmtspca.benchmark"} & set(loaded)


every_shape = pytest.mark.parametrize("shape", SHAPES)


@every_shape
@pytest.mark.parametrize("solver", ["fista", "bayes"])
def test_dense_and_sparse_input_agree(shape, solver):
    X = np.maximum(spiked(*shape, spikes=(60, 30))[0] - 1.3, 0)
    dense_model = RMTSparsePCA(solver).fit(X)
    sparse_model = RMTSparsePCA(solver)
    embedding = sparse_model.fit_transform(sparse.csr_array(X))
    assert dense_model.n_components_ >= 2
    assert sparse_model.components_ == pytest.approx(dense_model.components_, abs=2e-3)
    assert embedding == pytest.approx(dense_model.transform(X), abs=0.02)
