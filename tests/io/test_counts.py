"""Every format gives the same matrix, and the one that other libraries read."""

import bz2
import gzip
import lzma
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.reading import FRAME, assert_reads


def write_h5ad(path, layout=sparse.csr_matrix, place="X", as_version_0_7=False):
    """Write FRAME to "X", "raw" or a layer. If it is not in X, logarithms are."""
    adata = writers.as_anndata(FRAME)
    adata.X = layout(FRAME.to_numpy(dtype=np.float32))
    if place == "raw":
        adata.raw = adata
    elif place != "X":
        adata.layers[place] = adata.X.copy()
    if place != "X":
        adata.X = np.log1p(FRAME.to_numpy() / 1.7)
    if as_version_0_7:
        writers.write_h5ad_0_7(path, adata)
    else:
        adata.write_h5ad(path)


def write_loom(path):
    """Write FRAME with the format's own library."""
    loompy = pytest.importorskip("loompy")
    loompy.create(
        str(path),
        FRAME.to_numpy().T,
        {"Gene": np.array(FRAME.columns)},
        {"CellID": np.array(FRAME.index)},
    )


def write_zip(path):
    """Write FRAME as the only file of an archive."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("folder/counts.csv", FRAME.to_csv())


FORMATS = {
    "h5ad": write_h5ad,
    "h5ad dense": lambda path: write_h5ad(path, np.asarray),
    "h5ad csc layer": lambda path: write_h5ad(path, sparse.csc_matrix, "counts"),
    "h5ad raw": lambda path: write_h5ad(path, place="raw"),
    "h5ad 0.7": lambda path: write_h5ad(path, as_version_0_7=True),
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
    path = tmp_path / "file.h5ad"
    FORMATS[name](path)  # the content decides, not the name
    path.write_bytes(compress(path.read_bytes()))
    assert_reads(path)


@pytest.mark.parametrize(
    "name", [name for name in FORMATS if name not in ("csv", "tsv transposed")]
)
def test_a_truncated_file_is_named(tmp_path, name):
    path = tmp_path / "cut.h5ad"
    FORMATS[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cut\.h5ad: .*truncated"):
        read_counts(path)


def independent_reading(path):
    """Return a file's matrix as the usual library for its format reads it."""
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
        "1.2.0_filtered_gene_bc_matrices_h5.h5",
        "3.0.0_filtered_feature_bc_matrix.h5",
        "anndata_v0.7.8.h5ad",
        "cellranger_v2_mtx/hg19_chr21",
        "cellranger_v3_mtx",
        "loompy_test.loom",
        "sc_dropseq.count.csv.gz",
        "worm_l2_dgCMatrix.rds",
    ],
)
def test_public_samples_equal_an_independent_reader(shared_data, name):
    pytest.importorskip("scanpy")
    path = shared_data / "formats" / name
    ours = read_counts(path, layer="X" if name.endswith("h5ad") else None).X
    theirs = independent_reading(path)
    assert ours.shape == theirs.shape
    assert (ours != sparse.csr_matrix(theirs, dtype=np.float32)).nnz == 0
