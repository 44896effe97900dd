"""An input as the commands open it: with all that it held, in memory or on disk."""

import gzip

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rmtspca import RMTWarning, read_counts
from rmtspca.io.opening import open_cells
from rmtspca.linalg.matrices import dense
from support import writers
from support.planted import typed_counts

pytestmark = pytest.mark.filterwarnings(
    "ignore::rmtspca.RMTWarning", "ignore:.*not unique", "ignore:.*zarr"
)
FRAME = typed_counts(60, 40)[0]
COUNTS = FRAME.to_numpy(np.float32)
LOGS = np.log1p(1e4 * COUNTS / COUNTS.sum(axis=1, keepdims=True))


@pytest.fixture(params=["in memory", "on disk"])
def on_disk(request, monkeypatch):
    """Run a test twice, the second time as if no matrix fitted in memory."""
    if request.param == "on disk":
        monkeypatch.setattr("rmtspca.io.opening.PEAK_BYTES_PER_VALUE", 1e12)
        monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 500)
    return request.param == "on disk"


def analysed(layout=sparse.csr_matrix):
    """Return cells with every field, a repeated barcode, and first an antibody named as a gene."""
    adata = writers.as_anndata(FRAME, kind=["B", "T"] * 30)
    adata.X = LOGS
    adata.obs_names = [*FRAME.index[:-1], FRAME.index[0]]
    adata.var_names = ["GENE1", *FRAME.columns[1:]]
    adata.var["feature_types"] = ["Antibody Capture"] + ["Gene Expression"] * 39
    adata.layers["umi"] = layout(COUNTS)
    adata.layers["halved"] = sparse.csr_matrix(LOGS / 2)
    adata.obsm["spatial"] = LOGS[:, :2]
    adata.obsm["scores"] = pd.DataFrame({"cycle": np.arange(60)}, adata.obs_names)
    adata.varm["loadings"] = LOGS[:3].T
    adata.obsp["graph"] = sparse.eye(60, k=1, format="csr")
    adata.varp["links"] = LOGS.T @ LOGS
    adata.uns["note"] = {"author": "me"}
    adata.raw = anndata.AnnData(LOGS, var=adata.var)
    return adata


def written_again(tmp_path, paths, **options):
    """Return what `open_cells` gives, and its AnnData after anndata has written and read it."""
    with open_cells(paths, **options) as opened:
        opened.adata.write_h5ad(tmp_path / "out.h5ad")
    return opened, anndata.read_h5ad(tmp_path / "out.h5ad")


def write_h5mu(path, adata):
    """Write an AnnData as the only modality of a MuData."""
    with h5py.File(path, "w") as file:
        anndata.io.write_elem(file, "mod/rna", adata)


def write_gzipped(path, adata):
    """Write an h5ad file, and compress it."""
    adata.write_h5ad(path)
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "a.h5ad": lambda path, adata: adata.write_h5ad(path),
    "a.zarr": lambda path, adata: adata.write_zarr(path),
    "a.h5mu": write_h5mu,
    "a.h5ad.gz": write_gzipped,
}


@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_matrix, np.asarray])
@pytest.mark.parametrize("name", WRITERS)
def test_every_field_is_kept_for_the_cells_and_genes_of_read_counts(
    tmp_path, on_disk, name, layout
):
    original = analysed(layout)
    WRITERS[name](tmp_path / name, original)
    opened, found = written_again(tmp_path, tmp_path / name)
    expected = read_counts(tmp_path / name)

    assert (opened.layer, opened.values, opened.batch_key) == ("umi", "counts", None)
    assert hasattr(opened.adata.layers["umi"], "dask") == on_disk
    assert hasattr(opened.adata.X, "dask") == on_disk
    assert list(found.obs_names) == list(expected.obs_names)
    assert list(found.var_names) == list(expected.var_names) == list(FRAME.columns[1:])
    assert list(found.obs["kind"]) == list(original.obs["kind"])
    assert np.array_equal(dense(found.layers["umi"]), COUNTS[:, 1:])
    assert np.array_equal(dense(found.X), LOGS[:, 1:])
    assert np.array_equal(dense(found.layers["halved"]), LOGS[:, 1:] / 2)
    assert np.array_equal(found.obsm["spatial"], LOGS[:, :2])
    assert list(found.obsm["scores"]["cycle"]) == list(range(60))
    assert np.array_equal(found.varm["loadings"], LOGS[:3, 1:].T)
    assert np.array_equal(found.varp["links"], original.varp["links"][1:, 1:])
    assert (found.obsp["graph"] != original.obsp["graph"]).nnz == 0
    assert found.uns == {"note": {"author": "me"}}
    assert np.array_equal(found.raw.X, LOGS)


def test_counts_in_raw_become_a_new_layer(tmp_path, on_disk):
    adata = writers.as_anndata(FRAME)
    adata.raw = adata.copy()
    adata.X = sparse.csr_matrix(LOGS)
    adata.layers["counts"] = LOGS / 2  # in name only
    adata.var["highly_variable"] = True
    adata.write_h5ad(tmp_path / "a.h5ad")
    opened, found = written_again(tmp_path, tmp_path / "a.h5ad")
    assert opened.layer == "counts_1"
    assert np.array_equal(dense(found.layers["counts_1"]), COUNTS)
    assert np.array_equal(found.layers["counts"], LOGS / 2)
    assert np.array_equal(dense(found.X), LOGS)
    assert found.var["highly_variable"].all()


def test_a_matrix_of_fewer_genes_than_the_counts_is_kept_apart(tmp_path, on_disk):
    adata = anndata.AnnData(LOGS[:, :10], FRAME[[]], FRAME.T[[]][:10], varm={"PCs": LOGS[:10]})
    adata.raw = writers.as_anndata(FRAME)
    adata.write_h5ad(tmp_path / "a.h5ad")
    with pytest.warns(RMTWarning, match=r"X is kept as obsm\['original_X'\]"):
        opened, found = written_again(tmp_path, tmp_path / "a.h5ad")
    assert opened.layer is None
    assert np.array_equal(dense(found.X), COUNTS)
    assert np.array_equal(found.obsm["original_X"], LOGS[:, :10])
    assert list(found.uns["original_genes"]["var"].index) == list(FRAME.columns[:10])
    assert np.array_equal(found.uns["original_genes"]["varm"]["PCs"], LOGS[:10])


def test_a_turned_file_is_turned_with_its_fields(tmp_path, on_disk):
    adata = writers.as_anndata(FRAME)
    adata.layers["logs"] = LOGS
    adata.obsm["spatial"] = LOGS[:, :2]
    adata.T.write_h5ad(tmp_path / "a.h5ad")
    _, found = written_again(tmp_path, tmp_path / "a.h5ad")
    assert np.array_equal(dense(found.X), COUNTS)
    assert np.array_equal(found.layers["logs"], LOGS)
    assert np.array_equal(found.obsm["spatial"], LOGS[:, :2])


def test_a_damaged_field_costs_only_itself(tmp_path):
    analysed().write_h5ad(tmp_path / "a.h5ad")
    with h5py.File(tmp_path / "a.h5ad", "r+") as file:
        del file["obsp/graph/indptr"]
    with pytest.warns(RMTWarning, match="could not be read: obsp/graph"):
        _, found = written_again(tmp_path, tmp_path / "a.h5ad")
    assert set(found.obsm) == {"spatial", "scores"}


def test_a_10x_file_leaves_out_its_antibodies(tmp_path, on_disk):
    types = ["Gene Expression"] * 38 + ["Antibody Capture"] * 2
    writers.write_tenx_h5(tmp_path / "a.h5", FRAME, 3, types)
    opened, found = written_again(tmp_path, [tmp_path / "a.h5"])
    assert (opened.layer, opened.batch_key) == (None, None)
    assert hasattr(opened.adata.X, "dask") == on_disk
    assert np.array_equal(dense(found.X), COUNTS[:, :38])
    assert "sample" not in found.obs


def test_samples_are_joined_with_the_fields_that_all_have(tmp_path, on_disk):
    adata = analysed()
    adata[:25].copy().write_h5ad(tmp_path / "a.h5ad")
    del adata.obsm["scores"]
    adata[25:].copy().write_h5ad(tmp_path / "b.h5ad")
    with pytest.warns(RMTWarning, match=r"cannot be joined.*obsm\['scores'\], varm\['loadings'\]"):
        opened, found = written_again(tmp_path, [tmp_path / "a.h5ad", tmp_path / "b.h5ad"])
    assert (opened.layer, opened.batch_key) == ("umi", "sample")
    assert np.array_equal(dense(found.layers["umi"]), COUNTS[:, 1:])
    assert np.array_equal(dense(found.X), LOGS[:, 1:])
    assert np.array_equal(found.obsm["spatial"], LOGS[:, :2])
    assert found.obsp["graph"].nnz == 58  # all but the link between the two samples
    assert np.array_equal(dense(found.raw.X), LOGS)
    assert found.uns["samples"]["b"] == {"note": {"author": "me"}}


def test_counts_in_different_places_are_joined_in_x(tmp_path, on_disk):
    analysed()[:25].copy().write_h5ad(tmp_path / "a.h5ad")
    FRAME.iloc[25:].to_csv(tmp_path / "b.csv")
    opened, found = written_again(tmp_path, [tmp_path / "a.h5ad", tmp_path / "b.csv"])
    assert opened.layer is None
    assert np.array_equal(dense(found.X), COUNTS[:, 1:])
    assert list(found.obs["sample"]) == ["a"] * 25 + ["b"] * 35


def test_a_loom_keeps_its_layers_embeddings_and_graphs(tmp_path):
    with h5py.File(tmp_path / "a.loom", "w") as file:
        file["matrix"] = LOGS.T
        file["layers/counts"] = COUNTS.T
        file["layers/velocity"] = -LOGS.T
        file["row_attrs/Gene"] = list(FRAME.columns)
        file["col_attrs/CellID"] = list(FRAME.index)
        file["col_attrs/umap"] = LOGS[:, :2]
        file.create_group("col_graphs/nearest").update(a=[0], b=[5], w=[0.5])
    opened, found = written_again(tmp_path, tmp_path / "a.loom")
    assert opened.layer == "counts"
    assert np.array_equal(dense(found.layers["counts"]), COUNTS)
    assert np.array_equal(dense(found.X), LOGS)
    assert np.array_equal(dense(found.layers["velocity"]), -LOGS)
    assert np.array_equal(found.obsm["umap"], LOGS[:, :2])
    assert dict(found.obsp["nearest"].todok().items()) == {(0, 5): 0.5}


def test_an_r_object_says_what_it_does_not_bring(tmp_path):
    (tmp_path / "a.rds").write_bytes(writers.rds(writers.r_seurat_5(FRAME, counts=slice(None))))
    with pytest.warns(RMTWarning, match="only one matrix"):
        _, found = written_again(tmp_path, tmp_path / "a.rds")
    assert np.array_equal(dense(found.X), COUNTS)
