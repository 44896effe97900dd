"""R objects, zarr, MuData, loom, and the folders that counting tools write."""

import io
import shutil
import zipfile

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.labels import read_labels
from support import writers
from support.planted import typed_counts
from support.writers import r_list, r_object, r_sparse, r_vector

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")
FRAME, LABELS = typed_counts(30, 20)
LOGS = np.log1p(FRAME.div(FRAME.sum(axis=1), axis=0) * 100)
NAMES = r_vector([r_vector(FRAME.columns), r_vector(FRAME.index)])
TRIPLETS = sparse.coo_matrix(FRAME.to_numpy(dtype=float).T)


def assert_reads(path, expected=FRAME, **options):
    adata = read_counts(path, **options)
    assert (list(adata.obs_names), list(adata.var_names)) == (
        list(expected.index),
        list(expected.columns),
    )
    assert adata.X.toarray() == pytest.approx(expected.to_numpy())
    return adata


def r_matrix(name, shape=(20, 30), names=NAMES, **slots):
    return r_object(
        name,
        {"Dim": r_vector(shape), "Dimnames": names}
        | {key: r_vector(value) for key, value in slots.items()},
    )


R_OBJECTS = {
    "triplets": r_matrix("dgTMatrix", i=TRIPLETS.row, j=TRIPLETS.col, x=TRIPLETS.data),
    "by row": r_matrix(
        "dgRMatrix", j=TRIPLETS.tocsr().indices, p=TRIPLETS.tocsr().indptr, x=TRIPLETS.tocsr().data
    ),
    "dense": r_matrix("dgeMatrix", x=FRAME.to_numpy(dtype=float).ravel()),
    "experiment": writers.r_experiment(FRAME, LABELS),
    "subclass, another assay": writers.r_experiment(FRAME, LABELS, "X", "cell_data_set"),
    "Seurat 5, split, spatial": writers.r_seurat_5(
        FRAME, "Spatial", **{"counts.a": slice(12), "counts.b": slice(12, None)}
    ),
    "nested list": r_list(
        sample=r_list(norm=r_sparse(LOGS), umi=r_sparse(FRAME)), note=r_vector(["x"])
    ),
}


@pytest.mark.parametrize("name", R_OBJECTS)
def test_r_objects_in_an_rds_and_in_a_workspace(tmp_path, name):
    for content in (writers.rds(R_OBJECTS[name]), writers.rda("mine", R_OBJECTS[name])):
        (tmp_path / "a.rds").write_bytes(content)
        assert_reads(tmp_path / "a.rds")


def test_col_data_gives_labels(tmp_path):
    (path := tmp_path / "a.rds").write_bytes(writers.rds(R_OBJECTS["experiment"]))
    assert list(read_counts(path).obs["kind"]) == list(read_labels(path)[FRAME.index]) == LABELS


def test_logs_alone_are_read_as_logs(tmp_path):
    (path := tmp_path / "a.rds").write_bytes(
        writers.rds(writers.r_seurat_5(LOGS, data=slice(None)))
    )
    assert assert_reads(path, LOGS).uns["values"] == "log_normalised"


def test_two_samples_in_a_list_need_a_member(tmp_path):
    (path := tmp_path / "a.rds").write_bytes(
        writers.rds(r_list(a=r_sparse(FRAME[:9]), b=r_sparse(FRAME)))
    )
    with pytest.raises(InputError, match=r"a, b\. Set `member`"):
        read_counts(path)
    assert_reads(path, member="b")


@pytest.mark.parametrize(
    ("name", "slots", "expected"),
    [
        (
            "dsCMatrix",
            {"i": [0, 0], "p": [0, 1, 2], "x": [1.0, 2.0], "uplo": ["U"]},
            [[1, 2], [2, 0]],
        ),
        ("dtpMatrix", {"x": [9.0, 2.0, 9.0], "uplo": ["L"], "diag": ["U"]}, [[1, 0], [2, 1]]),
        ("ngCMatrix", {"i": [1], "p": [0, 1, 1]}, [[0, 0], [1, 0]]),
        ("ddiMatrix", {"x": [3.0, 4.0], "diag": ["N"]}, [[3, 0], [0, 4]]),
    ],
)
def test_matrix_classes_that_store_only_a_part(tmp_path, name, slots, expected):
    (path := tmp_path / "a.rds").write_bytes(
        writers.rds(r_matrix(name, (2, 2), r_vector([0]), **slots))
    )
    assert read_counts(path, orientation="cells_by_genes").X.toarray().tolist() == expected


def test_an_ascii_rds_from_an_independent_writer(tmp_path):
    rdata = pytest.importorskip("rdata")
    frame = FRAME.rename(columns={"GENE1": "a gène"})
    rdata.write_rds(tmp_path / "a.rds", frame.astype(float), file_format="ascii")
    assert_reads(tmp_path / "a.rds", frame)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_as_a_folder_and_a_zip_with_an_element_that_cannot_be_read(tmp_path, version):
    adata = writers.as_anndata(FRAME, kind=LABELS, depth=np.arange(30))
    adata.layers["spoilt"] = adata.obsm["spoilt"] = FRAME.to_numpy()
    with anndata.settings.override(zarr_write_format=version):
        adata.write_zarr(store := tmp_path / "a.zarr")
    for name in ("layers/spoilt", "obsm/spoilt", "obs/depth"):
        (store / name / ("zarr.json" if version == 3 else ".zarray")).write_text(
            '{"node_type": "array"}'
        )
    with pytest.warns(RMTWarning, match="depth"):
        assert list(assert_reads(store).obs["kind"]) == LABELS
    assert_reads(shutil.make_archive(tmp_path / "flat", "zip", store))
    assert_reads(shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "a.zarr"))


def test_mudata_with_its_labels_at_the_top(tmp_path):
    with h5py.File(path := tmp_path / "a.h5mu", "w") as file:
        for name, frame in {"ADT": FRAME.iloc[:, :3], "GEX": FRAME}.items():
            anndata.io.write_elem(file, f"mod/{name}", writers.as_anndata(frame))
        anndata.io.write_elem(file, "obs", pd.DataFrame({"kind": LABELS}, FRAME.index)[::-1])
    assert list(assert_reads(path).obs["kind"]) == LABELS
    assert_reads(path, FRAME.iloc[:, :3], member="ADT")


def test_an_h5ad_as_seuratdisk_writes_it(tmp_path):
    adata = writers.as_anndata(LOGS, kind=pd.Categorical(LABELS), other=pd.Categorical(LABELS))
    adata.raw = writers.as_anndata(FRAME)
    writers.write_h5ad_0_7(path := tmp_path / "a.h5ad", adata)
    with h5py.File(path, "r+") as file:
        file["raw/var"].attrs.clear()
        file["obs/other"][0], file["obs/kind"][:2] = 3, -1
    with pytest.warns(RMTWarning, match="'other' \\(its codes"):
        assert assert_reads(path).obs["kind"].isna().sum() == 2


@pytest.mark.parametrize(
    ("genes", "cells"), [("gene_short_name", "Barcode"), ("index", "obs_names"), ("what", "which")]
)
def test_a_looms_names_and_counts_layer(tmp_path, genes, cells):
    with h5py.File(path := tmp_path / "a.loom", "w") as file:
        file.update(
            {"matrix": LOGS.T, "layers/raw_counts": FRAME.T, "layers/spliced": FRAME.T // 2}
        )
        file.update(
            {
                f"row_attrs/{genes}": list(FRAME.columns),
                f"col_attrs/{cells}": list(FRAME.index),
                "col_attrs/Cluster": LABELS,
            }
        )
    assert_reads(path)


def mtx(values):
    scipy.io.mmwrite(
        content := io.BytesIO(), sparse.coo_matrix(np.asarray(values)), symmetry="general"
    )
    return content.getvalue()


def lines(names):
    return "\n".join(names).encode()


def of_each_cell(name, header, row):
    rows = {
        cell: [row.format(gene=gene, count=count) for gene, count in counts.items()]
        for cell, counts in FRAME.iterrows()
    }
    return {name.format(cell): lines([*header, *found]) for cell, found in rows.items()}


IDS = [f"ENSG{number:011}" for number in range(20)]
FOLDERS = {
    "STARsolo": writers.tenx_files(FRAME, "Solo.out/Gene/filtered/", "features.tsv", 3)
    | writers.tenx_files(FRAME + 1, "Solo.out/Gene/raw/")
    | writers.tenx_files(FRAME + 2, "Solo.out/GeneFull/filtered/")
    | {"Solo.out/Gene/raw/UniqueAndMult-EM.mtx": b"", "Solo.out/SJ/raw/matrix.mtx": b""},
    "Parse": {
        "all-sample/DGE_filtered/count_matrix.mtx": mtx(FRAME),
        "all-sample/DGE_filtered/all_genes.csv": pd.DataFrame(
            {"gene_id": IDS, "gene_name": FRAME.columns}
        )
        .to_csv(index=False)
        .encode(),
        "all-sample/DGE_filtered/cell_metadata.csv": pd.DataFrame(
            {"sample": "a", "bc_wells": FRAME.index}
        )
        .to_csv(index=False)
        .encode(),
        "all-sample/DGE_unfiltered/count_matrix.mtx": b"",
        "a/DGE_filtered/count_matrix.mtx": b"",
    },
    "alevin-fry, USA mode": {
        "alevin/quants_mat.mtx": mtx(
            np.hstack([FRAME // 3, FRAME // 2, FRAME - FRAME // 3 - FRAME // 2])
        ),
        "alevin/quants_mat_rows.txt": lines(FRAME.index),
        "alevin/quants_mat_cols.txt": lines(
            gene + suffix for suffix in ("", "-U", "-A") for gene in FRAME.columns
        ),
    },
    "kb-python": {
        "cells_x_genes.total.mtx": mtx(FRAME),
        "cells_x_genes.mature.mtx": b"",
        "cells_x_genes.barcodes.txt": lines(FRAME.index),
        "cells_x_genes.genes.txt": lines(IDS),
        "cells_x_genes.genes.names.txt": lines(FRAME.columns),
    },
    "names from write.csv": {
        "GSE1_counts.mtx": mtx(FRAME.T),
        "GSE1_gene_names.csv": pd.DataFrame({"x": FRAME.columns}).to_csv().encode(),
        "GSE1_cells.csv": pd.DataFrame({"x": FRAME.index}).to_csv().encode(),
    },
    "salmon": of_each_cell(
        "{}/quant.sf",
        ["Name\tLength\tEffectiveLength\tTPM\tNumReads"],
        "{gene}\t900\t750.0\t1.5\t{count}.000",
    ),
    "RSEM": of_each_cell(
        "{}.genes.results",
        ["gene_id\ttranscript_id(s)\tlength\texpected_count\tTPM"],
        "{gene}\tt1,t2\t900\t{count}.00\t1.5",
    ),
    "HTSeq": of_each_cell("{}.htseq.txt", ["__no_feature\t77"], "{gene}\t{count}"),
}


@pytest.mark.parametrize("tool", FOLDERS)
def test_a_tools_folder_and_its_archive(tmp_path, tool):
    (archive := tmp_path / "a.tar.gz").write_bytes(writers.tar_gz(FOLDERS[tool]))
    for path in (writers.write_files(tmp_path / "out", FOLDERS[tool]), archive):
        assert_reads(path, FRAME.sort_index() if tool in ("salmon", "RSEM", "HTSeq") else FRAME)


def test_one_salmon_file_is_one_cell_and_a_merged_table_is_many(tmp_path):
    (tmp_path / "quant.sf").write_bytes(next(iter(FOLDERS["salmon"].values())))
    assert read_counts(tmp_path / "quant.sf").X.toarray().tolist() == [FRAME.iloc[0].tolist()]
    merged = pd.concat(
        [
            pd.DataFrame({"gene_id": IDS, "gene_name": FRAME.columns}),
            FRAME.T.reset_index(drop=True),
        ],
        axis=1,
    )
    merged.to_csv(tmp_path / "merged.tsv", sep="\t", index=False)
    assert list(assert_reads(tmp_path / "merged.tsv").var["gene_ids"]) == IDS


@pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
@pytest.mark.parametrize(
    "name",
    [
        "mouse_bladder",
        "cbmc_citeseq_top2000",
        "mop_snareseq",
        "pancreas",
        "mixology_lines",
        "mixology_rnamix",
        "mouse_pancreas_e15",
        "haber",
        "baron_mouse",
    ],
)
def test_the_open_sets_from_their_own_files(shared_data, tmp_path, name):
    from rmtspca.benchmark.data.counts import read_dataset
    from rmtspca.benchmark.data.download import download
    from rmtspca.benchmark.planning.config import file_sources, resolve_config
    from support.runs import ROOT

    entry = resolve_config({"datasets": [name]}, True, ROOT)["datasets"][0]
    sources = {
        role: source
        | (
            {"url": "http://127.0.0.1:9/" + source["url"].rpartition("/")[2]}
            if "url" in source
            else {}
        )
        for role, source in file_sources(entry).items()
    }
    files = download(name, sources, str(tmp_path), str(shared_data / "mirror"))
    adata, labels = read_dataset(
        {"dataset": name, "labelled": True, "simulate": {}, "reader": {}} | entry, files
    )
    expected = anndata.read_h5ad(shared_data / f"labelled/{name}.h5ad")
    # Some of those files lack the genes seen in under three cells, or have the genes in another order.
    same_genes = (
        adata[:, expected.var_names] if expected.var_names.isin(adata.var_names).all() else adata
    )
    assert (same_genes.X != expected.X).nnz == 0
    for ours, column in (
        (list(labels.values()), "cell_type"),
        (adata.obs.get("batch", []), "batch"),
    ):
        assert np.array_equal(
            pd.factorize(np.array(ours))[0], pd.factorize(np.array(expected.obs.get(column, [])))[0]
        )


def test_a_member_of_an_archive_within_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "inner.zip", "w") as inner:
        inner.writestr("other.csv", "not it")
        inner.writestr("counts.csv", FRAME.to_csv())
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.write(tmp_path / "inner.zip", "data/inner.zip")
    assert_reads(tmp_path / "outer.zip", member="data/inner.zip/counts.csv")
