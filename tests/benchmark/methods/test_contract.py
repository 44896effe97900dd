import anndata
import numpy as np
import pytest

from rmtspca.benchmark.methods.contract import accept_embedding, accept_labels
from rmtspca.benchmark.outcomes import Refused

CELLS = np.array(["a", "7", "NA"])
GENES = np.array(["g", "h"])


def read(folder, text):
    (folder / "m.embedding.tsv").write_text(text)
    return accept_embedding({"embedding.tsv": folder / "m.embedding.tsv"}, CELLS, GENES, False)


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
        for part in accept_embedding(
            {"result.h5ad": tmp_path / "m.h5ad"}, CELLS, GENES, True
        ).values()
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
    with pytest.raises(Refused, match=cause):
        read(tmp_path, text)


def test_a_file_that_is_no_archive_is_refused(tmp_path):
    (tmp_path / "result.npz").write_text("half a file")
    with pytest.raises(Refused, match="does not hold arrays"):
        accept_embedding({"result.npz": tmp_path / "result.npz"}, CELLS, GENES, False)


def test_a_cell_may_be_left_without_a_label(tmp_path):
    (tmp_path / "labels.tsv").write_text("0\t7\t\t2\n0\ta\tT\t1\n")
    accepted = accept_labels(tmp_path / "labels.tsv", CELLS, [np.array([True, True, False])])
    assert accepted["guesses"].tolist() == [["T", "", ""]]
    assert accepted["novelty"].tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\tb\tT\t1\n", "1 missing cell"),
        ("0\tb\tT\t1\n0\tc\tT\tnan\n", "NaN"),
        ("0\tb\tT\n", "a label and a number"),
        ("", "2 missing"),
    ],
)
def test_labels_are_joined_by_id_and_refused_with_a_gap(tmp_path, text, cause):
    file = tmp_path / "labels.tsv"
    cells = np.array(["a", "b", "c"])
    queries = [cells != "a"]
    file.write_text("case\tcell\tlabel\tnovelty\n0\tc\tNK cell\t2\n0\tb\tT\t1\n")
    assert [values.tolist() for values in accept_labels(file, cells, queries).values()] == [
        [["", "T", "NK cell"]],
        [[0, 1, 2]],
    ]
    file.write_text(text)
    with pytest.raises(Refused, match=cause):
        accept_labels(file, cells, queries)
