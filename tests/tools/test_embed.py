"""`embed`, from simulated counts to an embedding, and `project` into it."""

import warnings

import anndata
import dask.array as da
import numpy as np
import pytest
from scipy import sparse
from scipy.stats import spearmanr

from rmtspca import RMTSparsePCA, RMTWarning, embed, fitted_recipe, project, top_genes
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.benchmark.scores.knn import left_out_votes
from rmtspca.check.scanpy_recipe import scanpy_embedding
from rmtspca.common.errors import InputError
from rmtspca.io.counts import read_counts
from rmtspca.linalg.subspaces import squared_distance
from support.planted import neighbours, study, typed_counts
from support.writers import as_anndata


@pytest.fixture(scope="module")
def cells():
    frame, labels = typed_counts(450, 200)
    return as_anndata(frame, cell_type=labels)


@pytest.fixture(scope="module")
def embedded(cells):
    return embed(cells, copy=True)


def with_x(adata, X):
    return anndata.AnnData(X, adata.obs, adata.var)


def knn_error(embedding, labels):
    types = np.unique(labels, return_inverse=True)[1]
    return np.mean(left_out_votes(embedding, types, 25) != types)


def cosines(embedding):
    """Unchanged by the signs of the components."""
    return np.asarray(embedding) @ np.asarray(embedding).T


def test_it_separates_the_types_and_leaves_the_counts(cells, embedded):
    assert knn_error(embedded.obsm["X_spca"], cells.obs["cell_type"]) < 0.02
    assert (sparse.csr_matrix(embedded.X) != sparse.csr_matrix(cells.X)).nnz == 0
    assert not cells.obsm
    summary = embedded.uns["spca"]
    assert embedded.obsm["X_spca"].shape == (450, summary["rank"] + 8)
    assert (summary["params"]["recipe"], summary["model"]["power"]) == ("auto", 0.5)
    assert set(top_genes(embedded, 5).query("component == 1")["gene"]) < {
        f"GENE{gene}" for gene in range(60)
    }


def test_layer_key_and_n_comps(cells):
    adata = with_x(cells, np.log1p(sparse.csr_matrix(cells.X).toarray()))
    adata.layers["raw"] = cells.X
    with pytest.raises(InputError, match=r"embed takes counts.*\['raw'\]"):
        embed(adata)
    assert embed(adata, 4, layer="raw", key_added="mine") is None
    assert adata.obsm["mine"].shape == (450, 4)
    assert {*adata.obsm, *adata.varm, *adata.uns} == {"mine", "mine_sparse"}


@pytest.mark.parametrize("form", ["dense", "by gene", "per 10,000"])
def test_the_form_of_the_counts_does_not_matter(cells, embedded, form):
    X = sparse.csr_matrix(cells.X)
    X = {
        "dense": X.toarray(),
        "by gene": X.tocsc(),
        "per 10,000": sparse.csr_matrix(X.multiply(1e4 / X.sum(axis=1))),
    }
    found = embed(with_x(cells, X[form]), copy=True)
    rank = embedded.uns["spca"]["rank"]
    assert found.uns["spca"]["rank"] == rank
    assert (
        squared_distance(found.obsm["X_spca"][:, :rank], embedded.obsm["X_spca"][:, :rank]) < 0.01
    )


@pytest.mark.parametrize("kind", ["backed", "Dask"])
def test_from_disk(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 60_000)
    adata = simulate_counts(2000, 300, depth=400)
    adata.write_h5ad(tmp_path / "a.h5ad")
    chunked = da.from_array(adata.X, (700, 300), asarray=False, meta=adata.X[:0, :0])
    found = (
        anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
        if kind == "backed"
        else with_x(adata, chunked)
    )
    embed(found)
    embed(adata)
    rank = found.uns["spca"]["rank"]
    assert rank == adata.uns["spca"]["rank"] > 2
    assert (
        squared_distance(np.asarray(found.obsm["X_spca"])[:, :rank], adata.obsm["X_spca"][:, :rank])
        < 0.01
    )


def test_new_counts_land_where_the_fit_put_them(cells, embedded, tmp_path):
    embedded.write_h5ad(tmp_path / "fit.h5ad")
    query = cells[:50, ::-1].copy()
    project(query, tmp_path / "fit.h5ad")
    assert query.obsm["X_spca"] == pytest.approx(embedded.obsm["X_spca"][:50], abs=1e-4)
    with pytest.warns(RMTWarning, match="20 of the 200 fitted genes are missing"):
        fewer = cells[:, :180].copy()
        project(fewer, embedded)
    assert np.linalg.norm(fewer.obsm["X_spca"] - embedded.obsm["X_spca"]) < 0.2 * np.linalg.norm(
        embedded.obsm["X_spca"]
    )
    with pytest.raises(InputError, match="Give the query's counts"):
        project(with_x(cells, sparse.csr_matrix(cells.X).log1p()), embedded)


def test_depth_does_not_show_in_the_embedding():
    rng = np.random.default_rng(0)
    depths = rng.lognormal(0, 0.6, 600)
    rates = rng.gamma(0.7, size=(2, 300))[np.arange(600) % 2]
    adata = anndata.AnnData(rng.poisson(depths[:, None] * rates))
    embed(adata)
    assert abs(spearmanr(adata.obsm["X_spca"][:, 0], np.arange(600) % 2).statistic) > 0.85
    assert abs(spearmanr(adata.obsm["X_spca"][:, 0], depths).statistic) < 0.1


def test_amplified_reads_get_the_cube_root(cells):
    counts = sparse.csr_matrix(cells.X).toarray()
    reads = np.round(counts * np.random.default_rng(0).lognormal(3, 0.8, counts.shape))
    assert embed(with_x(cells, reads), copy=True).uns["spca"]["model"]["power"] == pytest.approx(
        1 / 3
    )


def test_it_uses_all_common_genes_however_many_there_are():
    wide = study([range(4)], 4100, 4100, depth=300)
    assert np.array_equal(
        embed(wide, copy=True).uns["spca"]["mask"], wide.X.getnnz(axis=0) > 0.007 * 4100
    )


def test_the_embedding_is_the_stored_projection_on_a_soft_sphere(cells, embedded):
    scorer = fitted_recipe(embedded).scorer
    scaled = np.sqrt(sparse.csr_matrix(cells.X).toarray()) * scorer.gene_scale
    scores = (
        scaled / (scaled @ scorer.mean / (scorer.mean @ scorer.mean))[:, None] - scorer.mean
    ) @ scorer.projection
    squares = np.sum(scores**2, axis=1, keepdims=True)
    assert embedded.obsm["X_spca"] == pytest.approx(
        scores / np.sqrt(squares + np.median(squares)), abs=1e-4
    )


def test_an_even_mixture_near_the_centre_stays_together():
    rng = np.random.default_rng(0)
    pure = rng.gamma(2, size=(3, 300))
    kinds = np.arange(400) % 4
    adata = anndata.AnnData(rng.poisson(np.vstack([pure, pure.mean(axis=0)])[kinds]))
    embed(adata)
    spreads = [adata.obsm["X_spca"][kinds == kind].std(axis=0).mean() for kind in range(4)]
    assert spreads[3] < 2 * max(spreads[:3])


@pytest.mark.parametrize("shape", [(700, 900), (900, 700)])
def test_neither_the_order_of_genes_or_cells_nor_the_seed_changes_the_neighbours(shape):
    cells = study([range(4)], *shape)
    expected = neighbours(embed(cells, copy=True).obsm["X_spca"])
    found = neighbours(
        embed(cells[::-1, ::-1].copy(), random_state=5, copy=True).obsm["X_spca"][::-1]
    )
    assert np.mean([np.isin(*pair).mean() for pair in zip(found, expected, strict=True)]) > 0.98


@pytest.mark.parametrize(
    ("n_cells", "n_genes", "depth", "spread"),
    [(500, 400, 500, 0.6), (2000, 1500, 800, 0.5), (1000, 3000, 3000, 1)],
)
def test_noise_of_uneven_depth_is_called_that(n_cells, n_genes, depth, spread):
    rng = np.random.default_rng(0)
    shares = rng.lognormal(0, 1.5, n_genes)
    counts = rng.poisson(depth * rng.lognormal(0, spread, (n_cells, 1)) * shares / shares.sum())
    with pytest.warns(RMTWarning, match="Only depth was found"):
        embed(anndata.AnnData(counts))


def test_real_types_raise_no_such_warning(cells):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RMTWarning)
        embed(cells, copy=True)


def test_the_same_cells_twice_are_named_and_fitted_once(cells, embedded):
    with pytest.warns(RMTWarning, match="450 cell.*exact copies"):
        twice = anndata.concat([cells, cells], index_unique="-")
        embed(twice)
    assert twice.uns["spca"]["rank"] == embedded.uns["spca"]["rank"]
    assert twice.obsm["X_spca"][450:] == pytest.approx(embedded.obsm["X_spca"], abs=1e-4)
    with pytest.warns(RMTWarning, match="20 cell.*exact copies"):
        RMTSparsePCA("pca").fit(sparse.csr_matrix(twice.X)[:470].log1p())


def test_mask_var_is_as_if_the_other_genes_were_not_there(cells):
    adata = cells.copy()
    keep = np.arange(200) >= 20
    adata.var["keep"] = keep
    adata.var["highly_variable"] = ~keep  # which embed does not heed
    expected = embed(adata[:, keep].copy(), copy=True).obsm["X_spca"]
    for mask in ("keep", keep):
        found = embed(adata, mask_var=mask, copy=True)
        assert found.obsm["X_spca"] == pytest.approx(expected, abs=1e-4)
        assert not found.varm["sPCs"][:20].any()
    with pytest.raises(InputError, match="only 1 of the 1 in `mask_var`"):
        embed(adata, mask_var=np.arange(200) == 0)


def test_an_empty_cell_is_embedded_and_not_fitted(cells):
    counts = sparse.csr_matrix(cells.X).toarray()
    counts[3] = 0
    with pytest.warns(RMTWarning, match="are embedded, but"):
        adata = with_x(cells, counts)
        embed(adata)
    assert np.isfinite(adata.obsm["X_spca"]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda X: X[:0], "nothing to embed"),
        (lambda X: X[:3], "Too few cells"),
        (lambda X: (X - X.mean(axis=0)) / X.std(axis=0), "embed takes counts"),
        (lambda X: np.where(np.arange(200) == 7, np.nan, X), "NaN"),
    ],
)
def test_bad_input_is_named_and_nothing_is_stored(cells, change, cause):
    adata = anndata.AnnData(change(sparse.csr_matrix(cells.X).toarray().astype(float)))
    with pytest.raises(InputError, match=cause):
        embed(adata)
    assert not {*adata.obsm, *adata.varm, *adata.uns}


@pytest.mark.slow
def test_on_real_cells_it_beats_scanpys_recipe_and_the_check_says_so(shared_data):
    adata = read_counts(shared_data / "labelled/mouse_bladder.h5ad")
    adata = adata[np.random.default_rng(0).permutation(adata.n_obs)[:600]].copy()
    embed(adata, check=True)
    theirs = scanpy_embedding(adata.X[:, adata.X.getnnz(axis=0) > 0])
    labels = adata.obs["cell_type"]
    assert knn_error(adata.obsm["X_spca"], labels) < knn_error(theirs, labels)
    assert adata.uns["spca"]["check"]["against_scanpy"]["gain"] > 0
