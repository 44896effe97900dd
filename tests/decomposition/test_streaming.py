"""Backed, lazy and Dask matrices give the fit that memory gives."""

import os
import signal
import tempfile
from pathlib import Path

import anndata
import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import sparse

from rmtspca import RMTSparsePCA, RMTWarning, project, spca
from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.common.errors import InputError
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.subspaces import squared_distance
from rmtspca.preprocessing.preparation import log_normalised

pytestmark = pytest.mark.filterwarnings("ignore:.*zarr", "ignore:.*(constant|meaningless)")


@pytest.fixture(scope="module")
def cells():
    adata = simulate_counts(4000, 300, depth=400)
    counts = adata.X.tolil()
    counts[17] = 0
    counts[:, 5] = 0
    adata.X = log_normalised(counts.tocsr(), np.ones(300))
    adata.var["highly_variable"] = np.arange(300) % 10 != 9
    return adata


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """With a sample smaller than the data, so that the passes have work to do."""
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 60_000)
    monkeypatch.setattr("rmtspca.decomposition.sampling.MOST_SAMPLED", 1500)


def with_x(adata, X):
    return anndata.AnnData(X, adata.obs, adata.var)


def in_chunks(X):
    return da.from_array(X, (700, 300), asarray=False, meta=X[:0, :0])


def opened(cells, folder, kind):
    """The cells as a Dask array, or written to a new file in `folder` and opened from there."""
    if kind == "sparse Dask":
        return with_x(cells, in_chunks(cells.X))
    if kind == "dense Dask":
        return with_x(cells, da.from_array(cells.X.toarray(), (700, 110)))
    folder = Path(tempfile.mkdtemp(dir=folder))
    if kind == "lazy zarr":
        cells.write_zarr(folder / "a.zarr")
        return anndata.experimental.read_lazy(folder / "a.zarr")
    if kind == "backed dense":
        with_x(cells, cells.X.toarray()).write_h5ad(folder / "a.h5ad")
        return anndata.read_h5ad(folder / "a.h5ad", backed="r+")
    with_x(cells, cells.X).write_h5ad(folder / "a.h5ad")
    return anndata.read_h5ad(folder / "a.h5ad", backed="r")


def assert_agree(found, cells, **options):
    expected = spca(cells, copy=True, **options)
    assert found.uns["spca"]["rank"] == expected.uns["spca"]["rank"] > 2
    assert squared_distance(np.asarray(found.varm["sPCs"]), expected.varm["sPCs"]) < 0.01
    assert squared_distance(np.asarray(found.obsm["X_spca"]), expected.obsm["X_spca"]) < 0.01


@pytest.mark.parametrize(
    "kind", ["backed", "backed dense", "lazy zarr", "sparse Dask", "dense Dask"]
)
def test_each_kind_of_matrix(cells, tmp_path, kind):
    found = opened(cells, tmp_path, kind)
    spca(found, solver="bayes")
    assert_agree(found, cells, solver="bayes")
    query = opened(cells, tmp_path, kind)
    project(query, found)
    assert np.asarray(query.obsm["X_spca"]) == pytest.approx(
        np.asarray(found.obsm["X_spca"]), abs=1e-4
    )


@pytest.mark.parametrize(
    "options", [{"solver": "fista"}, {"solver": "dictionary"}, {"solver": "gpower", "n_comps": 2}]
)
def test_each_kind_of_solver(cells, options):
    found = with_x(cells, in_chunks(cells.X))
    spca(found, **options)
    assert_agree(found, cells, **options)


def test_a_backed_file_needs_no_dask(cells, tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.chunks.find_spec", lambda _: None)
    with dask.config.set(scheduler="there is none"):
        found = opened(cells, tmp_path, "backed")
        spca(found, solver="pca")
    assert_agree(found, cells, solver="pca")


def test_the_active_scheduler_makes_few_passes(cells):
    passes = []

    def scheduler(graph, keys, **_):
        passes.append(keys)
        return dask.get(graph, keys)

    with dask.config.set(scheduler=scheduler):
        RMTSparsePCA("bayes").fit_transform(in_chunks(cells.X))
    assert 5 <= len(passes) <= 12


def test_on_a_cluster_that_loses_a_worker(cells, tmp_path):
    mark = tmp_path / "killed"

    def dies_once(chunk):
        if chunk.shape[0] == 500 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(
            **settings,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster),
    ):
        lazy = with_x(cells, in_chunks(cells.X).map_blocks(dies_once, meta=cells.X[:0, :0]))
        spca(lazy, solver="bayes")
        backed = opened(cells, tmp_path, "backed")
        spca(backed, solver="bayes")
    assert mark.exists()
    for found in (lazy, backed):
        assert_agree(found, cells, solver="bayes")


def test_bad_matrices_are_named(cells, tmp_path):
    values = cells.X.toarray()
    values[2345, 7] = np.nan
    with pytest.raises(InputError, match="NaN, first at cell 2345, gene 7"):
        RMTSparsePCA().fit(da.from_array(values, (700, 300)))
    with_x(cells, sparse.csc_matrix(cells.X)).write_h5ad(tmp_path / "a.h5ad")
    with pytest.raises(InputError, match="stored by gene"):
        spca(anndata.read_h5ad(tmp_path / "a.h5ad", backed="r"))


def test_a_high_rank_names_n_comps(cells, monkeypatch):
    monkeypatch.setattr("rmtspca.solvers.estimator.MANY_COMPONENTS", 2)
    with pytest.warns(RMTWarning, match="Set `n_comps`"):
        RMTSparsePCA("pca").fit(Chunks.whole(cells.X))
