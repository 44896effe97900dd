"""Matrix Market files and their lists of names."""

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.reading import FRAME, assert_reads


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
    path = tmp_path / "lone.mtx"
    scipy.io.mmwrite(path, sparse.coo_matrix(FRAME.to_numpy().T))
    with pytest.raises(InputError, match="`orientation`"):
        read_counts(path)
    assert np.array_equal(read_counts(path, orientation="genes_by_cells").X.toarray(), FRAME)
