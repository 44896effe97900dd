"""R's matrices, lists and experiments."""

import pytest
from scipy import sparse

from rmtspca import read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.labels import read_labels
from support import writers
from support.reading import FRAME, LABELS, LOGS, assert_reads
from support.writers import r_list, r_object, r_sparse, r_vector

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")
NAMES = r_vector([r_vector(FRAME.columns), r_vector(FRAME.index)])
TRIPLETS = sparse.coo_matrix(FRAME.to_numpy(dtype=float).T)


def r_matrix(name, shape=(20, 30), names=NAMES, **slots):
    """Return an object of the Matrix package, by default with the names of FRAME."""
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
    path = tmp_path / "a.rds"
    (path).write_bytes(writers.rds(R_OBJECTS["experiment"]))
    assert list(read_counts(path).obs["kind"]) == list(read_labels(path)[FRAME.index]) == LABELS


def test_logs_alone_are_read_as_logs(tmp_path):
    path = tmp_path / "a.rds"
    (path).write_bytes(writers.rds(writers.r_seurat_5(LOGS, data=slice(None))))
    assert assert_reads(path, LOGS).uns["values"] == "log_normalised"


def test_two_samples_in_a_list_need_a_member(tmp_path):
    path = tmp_path / "a.rds"
    (path).write_bytes(writers.rds(r_list(a=r_sparse(FRAME[:9]), b=r_sparse(FRAME))))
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
    path = tmp_path / "a.rds"
    (path).write_bytes(writers.rds(r_matrix(name, (2, 2), r_vector([0]), **slots)))
    assert read_counts(path, orientation="cells_by_genes").X.toarray().tolist() == expected


def test_an_ascii_rds_from_an_independent_writer(tmp_path):
    rdata = pytest.importorskip("rdata")
    frame = FRAME.rename(columns={"GENE1": "a gène"})
    rdata.write_rds(tmp_path / "a.rds", frame.astype(float), file_format="ascii")
    assert_reads(tmp_path / "a.rds", frame)
