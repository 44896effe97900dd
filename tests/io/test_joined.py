"""Files with several matrices, turned ones, badly joined ones and incomplete ones."""

import warnings

import anndata
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from rmtspca import RMTWarning, embed, read_counts, spca
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.common.errors import InputError
from rmtspca.linalg.on_disk import as_chunks
from support import writers
from support.planted import study, typed_counts

FRAME = typed_counts(120, 100)[0]
COUNTS = sparse.csr_matrix(FRAME.to_numpy(np.float32))
LOGS = COUNTS.multiply(1e4 / COUNTS.sum(axis=1)).tocsr().log1p()
ALL, FIRST, SECOND = slice(None), slice(60), slice(60, None)
pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


def cells_with(X=COUNTS, **parts):
    return anndata.AnnData(X.copy(), FRAME[[]], FRAME.T[[]], **parts)


@pytest.fixture
def read(tmp_path):
    def write_and_read(adata, **options):
        adata.write_h5ad(tmp_path / "a.h5ad")
        return read_counts(tmp_path / "a.h5ad", **options)

    return write_and_read


def same(adata):
    return adata.to_df().equals(FRAME.astype(np.float32))


def thirds():
    third = sparse.csr_matrix(FRAME.to_numpy(np.float32) // 3)
    return {"mature": third, "nascent": COUNTS - 2 * third, "ambiguous": third}


def test_the_parts_of_a_nac_file_are_added_up(read, tmp_path):
    with pytest.warns(RMTWarning, match="mature, nascent, ambiguous were added up"):
        assert same(read(cells_with(thirds()["mature"], layers=thirds())))
    assert read(cells_with(layers=thirds()), layer="mature").X.sum() == thirds()["mature"].sum()
    (folder := tmp_path / "kb").mkdir()
    for name, part in thirds().items():
        scipy.io.mmwrite(folder / f"cells_x_genes.{name}.mtx", part)
    for name, names in (("barcodes", FRAME.index), ("genes", FRAME.columns)):
        (folder / f"cells_x_genes.{name}.txt").write_text("\n".join(names))
    assert same(read_counts(folder))


def test_other_counts_are_named_and_those_in_obsm_are_found(read):
    with pytest.warns(RMTWarning, match="X was read, but the counts in unspliced differ"):
        assert same(read(cells_with(layers={"spliced": COUNTS, "unspliced": 2 * COUNTS})))
    for name in ("counts", "original"):
        with pytest.warns(RMTWarning, match=f"'obsm/{name}' was read"):
            assert same(read(cells_with(LOGS, obsm={name: COUNTS, "X_pca": np.ones((120, 5))})))
    with pytest.warns(RMTWarning, match="obsm/raw_counts may hold counts too"):
        read(cells_with(LOGS, obsm={"raw_counts": COUNTS[:, :70]}))
    with pytest.raises(InputError, match=r"obsm\['counts'\]"):
        embed(cells_with(LOGS, obsm={"counts": COUNTS}))


@pytest.mark.parametrize(
    "layers",
    [
        {"counts": slice(40), "counts.a": slice(40, 80), "counts.b": slice(80, None)},
        {"counts.a": FIRST, "counts": ALL, "counts.b": SECOND},
        {"counts.one": (ALL, FIRST), "counts.two": (ALL, SECOND)},
    ],
)
@pytest.mark.parametrize("assay", ["RNA", None])
def test_every_part_of_a_seurat_assay_counts_once(tmp_path, layers, assay):
    (tmp_path / "a.rds").write_bytes(writers.rds(writers.r_seurat_5(FRAME, assay, **layers)))
    assert same(read_counts(tmp_path / "a.rds"))


def test_a_seurat_layer_of_antibodies_is_left_out_unless_it_is_named(tmp_path):
    layers = {
        "counts.Gene Expression": (ALL, slice(100)),
        "counts.Antibody Capture": (ALL, slice(100, None)),
    }
    (tmp_path / "a.rds").write_bytes(
        writers.rds(writers.r_seurat_5(FRAME.assign(CD3=9, CD19=7), **layers))
    )
    assert same(read_counts(tmp_path / "a.rds"))
    assert list(read_counts(tmp_path / "a.rds", layer="counts.Antibody Capture").var_names) == [
        "CD3",
        "CD19",
    ]


def test_a_bare_assay_of_seurat_3(tmp_path):
    assay = writers.r_object(
        "Assay", {"counts": writers.r_sparse(FRAME), "data": writers.r_sparse(np.log1p(FRAME))}
    )
    (tmp_path / "a.rds").write_bytes(writers.rds(assay))
    assert same(read_counts(tmp_path / "a.rds"))


def test_a_turned_h5ad_is_turned_back(read):
    turned = cells_with().T
    with pytest.warns(RMTWarning, match="stored genes × cells"):
        assert same(read(turned))
    assert read(turned, orientation="cells_by_genes").shape == (100, 120)
    assert read(anndata.AnnData(COUNTS.T), orientation="genes_by_cells").shape == (120, 100)
    with pytest.warns(RMTWarning, match="the rows are genes"):
        embed(turned)


@pytest.mark.parametrize("order", [np.arange(120), np.random.default_rng(0).permutation(120)])
def test_counts_beside_logs_are_refused(read, order):
    mixed = cells_with(sparse.vstack([COUNTS[:90], LOGS[90:]]).tocsr())[order].copy()
    for attempt in (read, embed):
        with pytest.raises(
            InputError, match=r"30 hold log-normalised values.*90 hold whole counts"
        ):
            attempt(mixed)


def outer_join(label):
    return anndata.concat([cells_with()[:60], cells_with()[60:, :70]], join="outer", label=label)


@pytest.mark.parametrize("label", ["sample", "orig.ident", "Batch_ID"])
def test_an_outer_join_is_noticed_with_genes_that_it_filled_in(read, label):
    with pytest.warns(RMTWarning, match=r"zero throughout the batch '1', such as GENE[789]\d, "):
        read(outer_join(label))


def test_cell_types_that_lack_each_others_markers_are_no_outer_join(read):
    with warnings.catch_warnings(action="error", category=RMTWarning):
        assert read(outer_join("cell_type")).shape == (120, 100)


def test_sound_batches_and_types_raise_no_notice(read):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RMTWarning)
        assert read(study([[0, 1], [2, 3]], depth=150)).n_obs == 600


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, lambda X: X.toarray()])
def test_a_layer_that_is_blank_for_some_cells_is_noticed(read, form):
    half = sparse.vstack([COUNTS[:60], 0 * COUNTS[60:]])
    with pytest.warns(RMTWarning, match=f"empty for 60 of 120 cells, from '{FRAME.index[60]}' on"):
        read(cells_with(form(LOGS), layers={"counts": form(half)}))


def test_the_same_cells_twice_are_noticed(read):
    with pytest.warns(RMTWarning, match="120 cell.*exact copies"):
        read(anndata.concat([cells_with()] * 2, index_unique="_"))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("part", ["data", "indices", "indptr", "dense"])
def test_a_missing_chunk_is_an_error_unless_the_matrix_is_dense(tmp_path, version, part):
    import zarr

    X = sparse.vstack([0 * COUNTS[:60], COUNTS[60:]]).tocsr()
    X.eliminate_zeros()
    store = zarr.open_group(path := tmp_path / "a.zarr", zarr_format=version)
    anndata.io.write_elem(store, "/", cells_with())
    options = {"chunks": (20, 100) if part == "dense" else (50,)}
    anndata.io.write_elem(store, "X", X.toarray() if part == "dense" else X, dataset_kwargs=options)
    assert (
        read_counts(path).X.sum() == X.sum()
    )  # though the chunks of the first cells were never written
    if part != "dense":
        (path / "X" / part / ("2" if version == 2 else "c/2")).unlink()
        with pytest.raises(InputError, match=f"lacks the chunk X/{part}/(c/)?2"):
            read_counts(path)


@pytest.mark.parametrize("function", [embed, spca])
def test_a_view_of_a_backed_file_takes_the_result(tmp_path, function):
    (adata := cells_with(COUNTS if function is embed else LOGS)).write_h5ad(tmp_path / "a.h5ad")
    backed, expected = (
        anndata.read_h5ad(tmp_path / "a.h5ad", backed="r"),
        function(adata[:100].copy(), copy=True),
    )
    copied, view = function(backed[:100], copy=True), backed[:100]
    function(view)
    for found in (view, copied):
        assert found.obsm["X_spca"] == pytest.approx(expected.obsm["X_spca"], abs=1e-3)
    assert not backed.obsm and backed.X[:].sum() == pytest.approx(adata.X.sum())


def test_a_lazy_matrix_by_gene_is_cut_by_cell(tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.linalg.on_disk.CHUNK_VALUES", 50_000)
    X = sparse.random(400, 2500, 0.1, "csc", np.float32, random_state=0)
    anndata.AnnData(X).write_h5ad(tmp_path / "a.h5ad")
    chunks = as_chunks(anndata.experimental.read_lazy(tmp_path / "a.h5ad").X)
    assert max(chunk.nnz for chunk in chunks) < 55_000 and (chunks.load() != X).nnz == 0


def test_a_stored_fit_has_no_empty_array_which_anndata_0_12_0_cannot_open_lazily():
    def sizes(stored):
        return [
            size
            for value in stored.values()
            for size in (sizes(value) if isinstance(value, dict) else [np.size(value)])
        ]

    assert min(sizes(embed(cells_with(), copy=True).uns["spca"])) > 0


def test_copies_are_named_in_one_file_and_dropped_where_files_are_pooled(tmp_path):
    frame = typed_counts(60, 900)[0]
    frame.iloc[[*range(60), 0, 1]].to_csv(path := tmp_path / "twice.csv")
    settings = {
        "dataset": "a",
        "labelled": False,
        "simulate": {},
        "reader": {},
        "labels": {},
        "expected": {},
    }
    with pytest.warns(RMTWarning, match="2 cell.* exact copies"):
        assert read_dataset(settings, {"counts0": str(path)})[0].n_obs == 62
    with warnings.catch_warnings(record=True, action="always") as said:
        assert read_dataset(settings, {"counts0": str(path), "counts1": str(path)})[0].n_obs == 60
    assert not [one for one in said if "exact copies" in str(one.message)]
