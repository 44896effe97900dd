import bz2
import gzip
import lzma
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.planted import typed_counts
from support.writers import with_object_names

FRAME = typed_counts(30, 20)[0]


def assert_reads(path, expected=FRAME, **options):
    adata = read_counts(path, **options)
    assert sparse.issparse(adata.X)
    pd.testing.assert_frame_equal(
        adata.to_df(), with_object_names(expected), check_dtype=False, check_names=False
    )


def write_h5ad(path, layout=sparse.csr_matrix, place="X", write=None):
    adata = writers.as_anndata(FRAME)
    adata.X = layout(FRAME.to_numpy(dtype=np.float32))
    if place == "raw":
        adata.raw = adata
    elif place != "X":
        adata.layers[place] = adata.X.copy()
    if place != "X":
        adata.X = np.log1p(FRAME.to_numpy() / 1.7)
    (write or (lambda path, adata: adata.write_h5ad(path)))(path, adata)


def write_loom(path):
    loompy = pytest.importorskip("loompy")
    loompy.create(
        str(path),
        FRAME.to_numpy().T,
        {"Gene": np.array(FRAME.columns)},
        {"CellID": np.array(FRAME.index)},
    )


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("folder/counts.csv", FRAME.to_csv())


FORMATS = {
    "h5ad": write_h5ad,
    "h5ad dense": lambda path: write_h5ad(path, np.asarray),
    "h5ad csc layer": lambda path: write_h5ad(path, sparse.csc_matrix, "counts"),
    "h5ad raw": lambda path: write_h5ad(path, place="raw"),
    "h5ad 0.7": lambda path: write_h5ad(path, write=writers.write_h5ad_0_7),
    "10x v2": lambda path: writers.write_tenx_h5(path, FRAME, 2),
    "10x v3": lambda path: writers.write_tenx_h5(path, FRAME, 3),
    "10x tar": lambda path: path.write_bytes(writers.tar_gz(writers.tenx_files(FRAME, "a/hg19/"))),
    "loom": write_loom,
    "rds": lambda path: path.write_bytes(writers.rds(writers.r_sparse(FRAME))),
    "seurat": lambda path: path.write_bytes(
        writers.rds(writers.r_seurat(FRAME, pd.DataFrame({"kind": "a"}, FRAME.index)))
    ),
    "csv": FRAME.to_csv,
    "tsv transposed": lambda path: FRAME.T.to_csv(path, sep="\t"),
    "zip": write_zip,
}


@pytest.mark.filterwarnings("ignore:X holds")
@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_matrix(tmp_path, name, compress):
    FORMATS[name](path := tmp_path / "file.h5ad")  # the content decides, not the name
    path.write_bytes(compress(path.read_bytes()))
    assert_reads(path)


@pytest.mark.parametrize(
    "name", [name for name in FORMATS if name not in ("csv", "tsv transposed")]
)
def test_a_truncated_file_is_named(tmp_path, name):
    FORMATS[name](path := tmp_path / "cut.h5ad")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cut\.h5ad: .*truncated"):
        read_counts(path)


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize(
    ("prefix", "gene_file"),
    [("", "features.tsv.gz"), ("GSM123_pbmc_", "genes.tsv.gz"), ("", "genes.tsv")],
)
def test_tenx_folders(tmp_path, prefix, gene_file, columns):
    writers.write_files(tmp_path, writers.tenx_files(FRAME, prefix, gene_file, columns))
    assert_reads(tmp_path)
    assert_reads(tmp_path / f"{prefix}matrix.mtx")


@pytest.mark.parametrize("way", ["bom", "utf16", "crlf"])
def test_a_tenx_folder_saved_again(tmp_path, way):
    files = {
        name: content.decode().replace("\t", ";")
        for name, content in writers.tenx_files(FRAME).items()
    }
    writers.write_files(
        tmp_path, {name: writers.RESAVED[way](text) for name, text in files.items()}
    )
    assert_reads(tmp_path)
    assert_reads(tmp_path / "matrix.mtx")


def test_a_lone_mtx_needs_its_orientation(tmp_path):
    scipy.io.mmwrite(path := tmp_path / "lone.mtx", sparse.coo_matrix(FRAME.to_numpy().T))
    with pytest.raises(InputError, match="`orientation`"):
        read_counts(path)
    assert np.array_equal(read_counts(path, orientation="genes_by_cells").X.toarray(), FRAME)


def test_other_features_are_left_out_with_a_notice(tmp_path):
    types = ["Gene Expression"] * 17 + ["Antibody Capture", "Peaks", "Peaks"]
    writers.write_tenx_h5(tmp_path / "a.h5", FRAME, 3, types)
    writers.write_files(tmp_path / "folder", writers.tenx_files(FRAME, columns=3, types=types))
    for path in ("a.h5", "folder"):
        with pytest.warns(RMTWarning, match="2 Peaks, 1 Antibody Capture"):
            assert_reads(tmp_path / path, FRAME.iloc[:, :17])


@pytest.mark.parametrize(
    "member", ["../escaped.csv", "a/../../escaped.csv", "{folder}/escaped.csv"]
)
def test_an_archive_member_outside_its_folder_is_refused(tmp_path, member):
    member = member.format(folder=tmp_path)
    (tmp_path / "a.tar.gz").write_bytes(writers.tar_gz({member: b"x"}))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "x")
    for name in ("a.tar.gz", "a.zip"):
        with pytest.raises(InputError, match="points outside"):
            read_counts(tmp_path / name)
    assert not (tmp_path / "escaped.csv").exists()


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "not a finite"), (np.inf, "not a finite"), (-1, "negative")]
)
def test_a_bad_value_is_named_with_its_place(tmp_path, value, cause):
    frame = FRAME.astype(float)
    frame.iloc[4, 2] = value
    writers.as_anndata(frame).write_h5ad(tmp_path / "bad.h5ad")
    with pytest.raises(
        InputError, match=rf"bad\.h5ad: cell '{frame.index[4]}', gene 'GENE2': .*{cause}"
    ):
        read_counts(tmp_path / "bad.h5ad")


def test_what_the_values_are_is_noticed(tmp_path):
    counts = typed_counts()[0]
    normalised = counts.div(counts.sum(axis=1), axis=0) * 1e4
    split_reads = counts + (counts == 2) * np.random.default_rng(0).random(counts.shape)
    for kind, frame in {
        "fractional": split_reads,
        "normalised": normalised,
        "log_normalised": np.log1p(normalised),
    }.items():
        frame.to_csv(tmp_path / "a.csv")
        with pytest.warns(RMTWarning, match="not whole counts"):
            assert read_counts(tmp_path / "a.csv").uns["values"] == kind


def independent_reading(path):
    import rdata
    import scanpy

    if path.suffix == ".h5":
        return scanpy.read_10x_h5(path).X
    if path.is_dir():
        return scanpy.read_10x_mtx(path).X
    if path.suffix == ".h5ad":
        return anndata.read_h5ad(path).X
    if path.suffix == ".loom":
        with pytest.importorskip("loompy").connect(str(path), "r", validate=False) as loom:
            return loom[:, :].T
    if path.suffix == ".rds":
        stored = rdata.read_rds(path)
        return sparse.csc_matrix((stored.x, stored.i, stored.p), tuple(stored.Dim)).T
    return pd.read_csv(path, index_col=0).to_numpy().T


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        *(
            "1.2.0_filtered_gene_bc_matrices_h5.h5",
            "3.0.0_filtered_feature_bc_matrix.h5",
            "anndata_v0.7.8.h5ad",
        ),
        *("cellranger_v2_mtx/hg19_chr21", "cellranger_v3_mtx", "loompy_test.loom"),
        *("sc_dropseq.count.csv.gz", "worm_l2_dgCMatrix.rds"),
    ],
)
def test_public_samples_equal_an_independent_reader(shared_data, name):
    pytest.importorskip("scanpy")
    path = shared_data / "formats" / name
    ours, theirs = (
        read_counts(path, layer="X" if name.endswith("h5ad") else None).X,
        independent_reading(path),
    )
    assert ours.shape == theirs.shape
    assert (ours != sparse.csr_matrix(theirs, dtype=np.float32)).nnz == 0
