"""A fit and its embedding stay together, no field of the user's is replaced, and old fits serve."""

import tarfile

import anndata
import numpy as np
import pytest

import rmtspca
from rmtspca import InputError, RMTWarning, denoise, embed, project, spca, transfer_labels
from support.planted import study

TYPES = [0, 1, 2]
pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


@pytest.fixture(scope="module")
def fitted():
    return embed(study([TYPES, TYPES], 150, 300), n_comps=6, batch_key="batch", copy=True)


@pytest.fixture(scope="module")
def other():
    return embed(study({5: TYPES}, 200, 300, seed=1), n_comps=6, copy=True)


def label_by(reference):
    query = study({7: TYPES}, 30, 300, seed=2)
    return transfer_labels(query, reference, "cell_type", key_added="guess", copy=True).obs


def test_project_removes_the_fit_whose_embedding_it_replaces(fitted, other):
    projected = project(other, fitted, copy=True)
    assert "spca" not in projected.uns
    assert not projected.varm
    with pytest.raises(InputError, match="After project, the fit is in the reference"):
        label_by(projected)


def test_projecting_an_object_into_its_own_fit_keeps_that(fitted):
    fitted = fitted.copy()
    project(fitted, fitted)
    assert rmtspca.fitted_recipe(fitted).batch_key == ("batch",)


@pytest.mark.parametrize("use", [label_by, denoise])
@pytest.mark.parametrize("n_columns", [6, 4])
def test_an_embedding_of_another_fit_is_refused(fitted, other, use, n_columns):
    mixed_up = other.copy()
    mixed_up.obsm["X_spca"] = project(other, fitted, copy=True).obsm["X_spca"][:, :n_columns]
    with pytest.raises(InputError, match="made on other cells"):
        use(mixed_up)


@pytest.mark.parametrize("use", [label_by, denoise])
@pytest.mark.parametrize(("merge", "cause"), [("same", "lacks"), ("first", "made on other cells")])
def test_objects_that_were_fitted_apart_and_joined_are_refused(fitted, other, use, merge, cause):
    with pytest.raises(InputError, match=cause):
        use(anndata.concat([fitted, other], uns_merge=merge))


def test_parts_of_one_fit_that_are_joined_again_still_serve(fitted):
    joined = anndata.concat([fitted[100:], fitted[:100]], uns_merge="same")
    found = label_by(joined)
    assert list(found["guess"]) == list(found["cell_type"])


def test_denoise_leaves_an_embedding_whose_fit_is_gone(fitted):
    joined = anndata.concat([fitted[:100], fitted[100:]])
    with pytest.warns(RMTWarning, match="has no fit"):
        denoise(joined, genes="GENE3")
    assert np.array_equal(joined.obsm["X_spca"], fitted.obsm["X_spca"])
    assert "spca" not in joined.uns


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_genes_of_one_name_keep_their_own_loadings(other):
    adata = anndata.AnnData(other.X)
    adata.var_names = ["TBCE", "TBCE", *other.var_names[2:]]
    embed(adata, n_comps=3)
    recipe = rmtspca.fitted_recipe(adata)
    assert np.array_equal(recipe.loadings, adata.varm["sPCs"][recipe.mask])


def test_the_fit_remembers_its_layer(other):
    adata = anndata.AnnData(other.X.log1p(), layers={"umi": other.X})
    embed(adata, n_comps=6, layer="umi")
    denoise(adata)
    expected = denoise(other, copy=True).layers["denoised"]
    np.testing.assert_allclose(adata.layers["denoised"], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda adata: denoise(adata, key_added="counts"), r"layers\['counts'\]"),
        (lambda adata: denoise(adata), r"layers\['denoised'\]"),
        (lambda adata: denoise(adata, key_added="note"), r"uns\['note'\]"),
        (lambda adata: denoise(adata, genes="GENE1"), r"obs\['GENE1_denoised'\]"),
        (lambda adata: embed(adata, key_added="spatial"), r"obsm\['spatial'\]"),
        (lambda adata: embed(adata, key_added="spca"), r"uns\['spca'\]"),
        (lambda adata: embed(adata, key_added="X_spca"), r"obsm\['X_spca'\]"),
        (lambda adata: embed(adata, key_added="note"), r"uns\['note'\]"),
        (lambda adata: spca(adata, key_added="spatial"), r"obsm\['spatial'\]"),
        (lambda adata: rmtspca.spca_from_counts(adata, key_added="spatial"), r"obsm\['spatial'\]"),
    ],
)
def test_no_function_replaces_a_field_that_it_did_not_make(other, call, field):
    adata = other.copy()
    adata.layers["counts"] = adata.X.copy()
    adata.layers["denoised"] = adata.X.copy()
    adata.obs["GENE1_denoised"] = 1.0
    adata.obsm["spatial"] = np.ones((200, 2))
    adata.uns["note"] = "mine"
    before = str(adata)
    with pytest.raises(InputError, match=f"{field} is there already"):
        call(adata)
    assert str(adata) == before


def test_project_replaces_its_own_result_and_not_an_array_of_the_same_name(fitted, other):
    reference = embed(fitted, n_comps=3, key_added="mine", copy=True)
    query = other.copy()
    query.obsm["mine"] = np.ones((200, 3))
    with pytest.raises(InputError, match=r"obsm\['mine'\] is there already"):
        project(query, reference, key="mine")
    del query.obsm["mine"]
    project(query, reference, key="mine")
    first = query.obsm["mine"].copy()
    project(query, reference, key="mine", correct=False)
    assert not np.array_equal(query.obsm["mine"], first)


def test_each_function_replaces_what_it_made_also_after_a_file(other, tmp_path):
    adata = other.copy()
    embed(adata, n_comps=3, key_added="mine")
    denoise(adata)
    denoise(adata, genes="GENE1")
    adata.write_h5ad(tmp_path / "cells.h5ad")
    again = anndata.read_h5ad(tmp_path / "cells.h5ad")
    embed(again, n_comps=4, key_added="mine")
    denoise(again, smooth=True)
    denoise(again, genes="GENE1", smooth=True)
    assert again.obsm["mine"].shape == (200, 4)
    assert not np.array_equal(again.layers["denoised"], adata.layers["denoised"])


@pytest.fixture(scope="module")
def released(shared_data, tmp_path_factory):
    """The h5ad files of users of the three releases."""
    folder = tmp_path_factory.mktemp("released")
    for path in (shared_data / "released").glob("*.tar.gz"):
        with tarfile.open(path) as archive:
            files = [file for file in archive if file.name.endswith(".h5ad")]
            own_files = [file for file in files if "results" not in file.name]
            archive.extractall(folder, own_files, filter="data")
    return folder


@pytest.mark.parametrize(
    ("name", "stored_format"),
    [
        ("dd2857d/embedded", 1),
        ("9659f8d/embedded", 2),
        ("9659f8d/embedded_auto", 2),
        ("23bce63/embedded", 3),
        ("23bce63/study", 3),
        ("23bce63/denoised", 3),
    ],
)
def test_a_released_fit_opens_and_serves(released, name, stored_format):
    path = released / f"{name}.h5ad"
    stored = anndata.read_h5ad(path)
    cells = anndata.read_h5ad(path.with_name("cells.h5ad"))[stored.obs_names].copy()
    assert stored.uns["spca"]["format"] == stored_format
    recipe = rmtspca.fitted_recipe(path)
    assert np.array_equal(recipe.loadings, stored.varm["sPCs"][recipe.mask])
    assert rmtspca.top_genes(stored)["component"].max() == stored.obsm["X_spca"].shape[1]
    assert denoise(stored, copy=True).var["denoised_explained"].max() > 0.2
    if stored_format == 1:
        with pytest.raises(InputError, match=r"stored by rmtspca 0\.1\.0.*again"):
            project(cells, path)
        return
    transfer_labels(cells, path, "cell_type", key_added="guess")
    assert cells.obsm["X_spca"] == pytest.approx(stored.obsm["X_spca"], abs=1e-4)
    assert np.mean(cells.obs["guess"].astype(str) == cells.obs["cell_type"].astype(str)) > 0.85
