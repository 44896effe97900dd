"""The plots of components show the stored numbers."""

import anndata
import numpy as np
import pytest
from scipy.stats import zscore

from rmtspca import InputError, plot_gene_heatmap, plot_loadings, top_genes


def row_names(axes):
    """Return the names along a panel's vertical axis."""
    return [label.get_text() for label in axes.get_yticklabels()]


def test_the_bars_are_the_largest_loadings_in_order(fitted):
    (axes,) = plot_loadings(fitted, 2, n_genes=6).axes
    loadings = fitted.varm["sPCs_sparse"][:, 1]
    largest = np.argsort(-np.abs(loadings))[:6]
    largest = largest[np.argsort(-loadings[largest])]
    assert row_names(axes) == list(fitted.var_names[largest])
    assert [bar.get_width() for bar in axes.patches] == pytest.approx(loadings[largest])


@pytest.mark.parametrize("backed", [None, "r"])
def test_the_heat_map_has_the_z_scores_of_the_cells_at_both_ends(fitted, tmp_path, backed):
    fitted.write_h5ad(tmp_path / "a.h5ad")
    stored = anndata.read_h5ad(tmp_path / "a.h5ad", backed=backed)
    axes = plot_gene_heatmap(stored, 1, n_genes=5, n_cells=40).axes[0]
    order = np.argsort(fitted.obsm["X_spca"][:, 0])
    expected = fitted[[*order[:20], *order[-20:]], row_names(axes)].to_df()
    np.testing.assert_allclose(axes.images[0].get_array().T, zscore(expected), atol=1e-5)


def test_a_gene_whose_name_repeats_is_not_mistaken_for_the_other(fitted):
    leading = top_genes(fitted, 1)["gene"].iloc[0]
    other = fitted.var_names.drop(leading)[0]
    fitted.var = fitted.var.rename(index={other: leading})
    with pytest.raises(InputError, match=f"Several genes are named '{leading}'"):
        plot_gene_heatmap(fitted, 1)
