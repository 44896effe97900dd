"""What scanpy's users expect of a PCA: `n_comps`, the variance ratio, its plots, and new cells."""

import numpy as np
import pytest

from rmtspca import (
    RMTSparsePCA,
    RMTWarning,
    plot_gene_heatmap,
    plot_loadings,
    plot_variance_ratio,
    project,
    spca,
    top_genes,
)
from rmtspca.check.cross_validation import Benefit
from rmtspca.common.errors import InputError
from support.planted import typed_counts
from support.writers import as_anndata

FRAME = typed_counts(300, 150, 5)[0]


@pytest.fixture
def adata():
    adata = as_anndata(np.log1p(FRAME.div(FRAME.sum(axis=1), axis=0) * 200))
    adata.var["highly_variable"] = np.arange(150) < 120
    return adata


@pytest.mark.parametrize(
    "options",
    [{}, {"solver": "bayes", "extra_components": 8}, {"solver": "dictionary", "check": True}],
)
def test_n_comps_caps_the_components_and_the_rank_is_still_reported(adata, options):
    spca(adata, 2, **options)
    assert adata.obsm["X_spca"].shape[1] == 2
    rank = RMTSparsePCA("pca").fit(adata.X[:, :120]).rank_
    assert adata.uns["spca"]["rank"] == rank > 2
    spca(adata, n_comps=rank + 3, **options)
    assert adata.obsm["X_spca"].shape[1] == rank + 3 * ("extra_components" in options)


def test_use_highly_variable_and_the_stored_mask(adata):
    for used, genes in ((True, 120), (False, 150), (None, 120)):
        spca(adata, solver="pca", use_highly_variable=used)
        assert (
            adata.uns["spca"]["mask"].sum() == np.count_nonzero(adata.varm["sPCs"][:, 0]) == genes
        )
    assert adata.uns["spca"]["params"]["mask_var"] == "highly_variable"
    with pytest.raises(InputError, match="only one"):
        spca(adata, use_highly_variable=True, mask_var=None)
    with pytest.raises(TypeError, match="Did you mean 'n_comps'"):
        spca(adata, ncomps=3)


def test_the_variance_ratio_is_a_share_of_the_biwhitened_variance(adata):
    spca(adata, solver="pca", mask_var=None)
    model = RMTSparsePCA("pca").fit(adata.X)
    Z = model.cell_scale_[:, None] * adata.X.toarray() * model.gene_scale_
    assert adata.uns["spca"]["variance_ratio"] == pytest.approx(
        (Z @ adata.varm["sPCs"]).var(axis=0) / Z.var(axis=0).sum(), rel=1e-4
    )


def test_the_plots_show_the_stored_numbers(adata):
    adata.var_names = [f"${name}^$" for name in adata.var_names]
    spca(adata)
    assert plot_variance_ratio(adata).axes[0].lines[0].get_ydata() == pytest.approx(
        adata.uns["spca"]["variance_ratio"]
    )
    for figure in (plot_loadings(adata, [2], n_genes=6), plot_gene_heatmap(adata, 2, n_genes=6)):
        figure.draw_without_rendering()
        assert {text.get_text() for text in figure.axes[0].get_yticklabels()} == set(
            top_genes(adata, 6).query("component == 2")["gene"]
        )
    leading = figure.axes[0].images[0].get_array()[0]
    assert leading[-60:].mean() > leading[:60].mean() + 1
    with pytest.raises(InputError, match="counted from 1"):
        plot_loadings(adata, 0)


@pytest.mark.parametrize("solver", ["fista", "bayes"])
def test_projecting_the_fitted_cells_with_their_genes_shuffled_gives_their_embedding_back(
    adata, tmp_path, solver
):
    query = adata[:, np.random.default_rng(0).permutation(150)].copy()
    spca(adata, solver=solver)
    adata[:5, :7].copy().write_h5ad(tmp_path / "reference.h5ad")  # the fit outlives a subset
    assert project(query, tmp_path / "reference.h5ad") is None
    assert query.obsm["X_spca"] == pytest.approx(adata.obsm["X_spca"], abs=1e-9)


def test_missing_genes_are_counted_and_other_values_or_names_refused(adata):
    spca(adata, key_added="mine")
    with pytest.warns(RMTWarning, match="12 of the 120 fitted genes are missing"):
        scores = project(
            adata[:, np.arange(150) % 10 > 0].copy(), adata, key="mine", copy=True
        ).obsm["mine"]
    assert np.corrcoef(scores[:, 0], adata.obsm["mine"][:, 0])[0, 1] > 0.97
    with pytest.raises(
        InputError, match="holds whole-number counts, but the fit was made on log-normalised"
    ):
        project(as_anndata(FRAME), adata, key="mine")
    with pytest.raises(InputError, match=r"only 0 of the 120.*'GENE0'.*'OTHER0'"):
        project(
            as_anndata(FRAME.rename(columns=lambda name: name.replace("GENE", "OTHER"))),
            adata,
            key="mine",
        )


def test_the_check_says_more_or_less():
    assert "hold 0.78% more variance than PCA's" in str(Benefit(0.0078, 0.001))
    assert "hold 0.78% less variance than PCA's" in str(Benefit(-0.0078, 0.001))
