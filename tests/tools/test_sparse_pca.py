import anndata
import numpy as np
import pytest

from rmtspca import RMTSparsePCA, RMTWarning, plot_diagnostics, spca, top_genes
from rmtspca.common.errors import InputError
from support.planted import typed_counts
from support.writers import as_anndata


@pytest.fixture
def adata():
    frame, labels = typed_counts()
    adata = as_anndata(np.log1p(frame.div(frame.sum(axis=1), axis=0) * 200), cell_type=labels)
    adata.layers["counts"] = frame.to_numpy()
    adata.var["highly_variable"] = np.arange(150) < 120
    return adata


def test_it_fills_the_fields_and_leaves_x_alone(adata):
    before = adata.X.copy()
    assert spca(adata) is None
    assert (before != adata.X).nnz == 0
    assert np.array_equal(adata.obsm["X_spca"], RMTSparsePCA().fit_transform(before[:, :120]))
    assert adata.varm["sPCs"][:120].any()
    assert not adata.varm["sPCs"][120:].any()
    assert np.mean(adata.varm["sPCs_sparse"][:120] == 0) > 0.2


def test_copy_key_and_mask(adata):
    result = spca(adata, copy=True, key_added="mine", mask_var=None)
    assert not adata.obsm
    assert (set(result.obsm), set(result.varm), set(result.uns)) == (
        {"mine"},
        {"mine", "mine_sparse"},
        {"mine"},
    )
    assert result.varm["mine"][120:].any()


@pytest.mark.parametrize("solver", ["fista", "bayes"])
def test_the_result_survives_a_file(adata, tmp_path, solver):
    spca(adata, solver=solver, check=True)
    adata.write_h5ad(tmp_path / "out.h5ad")
    stored = anndata.read_h5ad(tmp_path / "out.h5ad")
    assert top_genes(stored).equals(top_genes(adata))
    assert adata.uns["spca"]["check"]["verdict"] in plot_diagnostics(stored).get_suptitle()
    stored.uns["spca"]["format"] += 1
    with pytest.raises(InputError, match="newer rmtspca"):
        top_genes(stored)


def test_top_genes_are_the_markers(adata):
    spca(adata)
    genes = top_genes(adata, 5).query("component <= 2")["gene"]
    assert len(genes) == 10
    assert set(genes) <= set(adata.var_names[:45])


@pytest.mark.parametrize(
    ("layer", "seen"), [("counts", "whole-number counts"), ("scaled", "scaled values")]
)
def test_values_that_are_not_logs_get_a_notice(adata, layer, seen):
    adata.layers["scaled"] = adata.X.toarray() - adata.X.toarray().mean(axis=0)
    with pytest.warns(RMTWarning, match=seen):
        spca(adata, layer=layer)


def test_noise_and_empty_cells_give_warnings_and_a_result_that_can_be_saved(tmp_path):
    X = np.random.default_rng(0).normal(size=(200, 100))
    X[0] = X[:, 0] = 0
    adata = anndata.AnnData(X)
    with pytest.warns(RMTWarning) as caught:
        spca(adata, check=True)
    assert all(
        words in " ".join(str(found.message) for found in caught)
        for words in ("1 gene", "1 cell", "No eigenvalue")
    )
    adata.write_h5ad(tmp_path / "out.h5ad")
    assert adata.obsm["X_spca"].shape == (200, 0)
    assert top_genes(adata).empty
    assert plot_diagnostics(adata).axes[1].get_title() == "Signal: 0 outlier(s)"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layer": "count"}, "Did you mean 'counts'"),
        ({"mask_var": "hvg"}, "highly_variable"),
        ({"mask_var": [True]}, "150 genes"),
    ],
)
def test_bad_arguments_are_named(adata, options, cause):
    with pytest.raises(InputError, match=cause):
        spca(adata, **options)


def test_nan_is_refused_and_nothing_is_written(adata):
    adata.X.data[0] = np.nan
    with pytest.raises(InputError, match="NaN"):
        spca(adata)
    assert not adata.uns
