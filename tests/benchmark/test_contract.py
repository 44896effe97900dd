import anndata
import numpy as np
import pytest

from rmtspca.benchmark.methods.contract import read_output
from rmtspca.common.errors import InputError

CELLS, GENES = np.array(["a", "7", "NA"]), np.array(["g", "h"])


def read(folder, text):
    (folder / "m.embedding.tsv").write_text(text)
    return read_output({"embedding.tsv": folder / "m.embedding.tsv"}, CELLS, GENES, False)


@pytest.mark.parametrize("header", ["", "cell\tx\n", '"V1"\n', "7\t0\n"])
def test_rows_are_joined_by_id(tmp_path, header):
    assert read(tmp_path, f'{header}"NA"\t3\na\t1\n7\t2\n')["embedding"].ravel().tolist() == [
        1,
        2,
        3,
    ]


def test_h5ad_output_with_loadings(tmp_path):
    adata = anndata.AnnData(
        np.zeros((3, 2)), obsm={"X_emb": np.c_[[3, 2, 1]]}, varm={"loadings": np.c_[[5, 4]]}
    )
    adata.obs_names, adata.var_names = CELLS[::-1], GENES[::-1]
    adata.write_h5ad(tmp_path / "m.h5ad")
    assert [
        part.ravel().tolist()
        for part in read_output({"result.h5ad": tmp_path / "m.h5ad"}, CELLS, GENES, True).values()
    ] == [[1, 2, 3], [4, 5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\t1\n7\t2\n", "1 missing cell.*'NA'"),
        ("a\t1\n7\t2\nz\t3\n", "1 unknown cell.*'z'"),
        ("a\t1\n7\t2\n7\t2\n", "1 repeated cell"),
        ("a\t1\n7\tNA\nNA\t3\n", "NaN or infinity, first for the cell '7'"),
        ("a\n7\nNA\n", "no columns"),
        ("a\t1\n7\tx\nNA\t3\n", "then numbers"),
        ("", "it wrote no embedding"),
    ],
)
def test_broken_output_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
