import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.decoding import text_lines
from rmtspca.io.labels import join_labels, read_labels
from support.planted import typed_counts
from support.writers import RESAVED_TABLES, with_object_names

pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")
FRAME = typed_counts(30, 20)[0].rename(columns={"GENE1": "Gène"})
LABELS = pd.Series(["naïve T", "B", "=NK $1 <x>"] * 10, FRAME.index, name="cell_type")
NAMES = st.text("abcXYZé019 ,;'$<=_-", min_size=1, max_size=8).map(str.strip).filter(bool)
DIALECTS = st.tuples(
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
)


def read(tmp_path, content, **options):
    (tmp_path / "counts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_counts(tmp_path / "counts.csv", **options).to_df()


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, with_object_names(expected), check_dtype=False)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("way", RESAVED_TABLES)
def test_counts_saved_again(tmp_path, way, transposed):
    assert_same(
        read(tmp_path, RESAVED_TABLES[way]((FRAME.T if transposed else FRAME).to_csv())), FRAME
    )


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"decimal": ","}, {"sep": "\t", "decimal": ","}]
)
def test_counts_written_with_decimals(tmp_path, options):
    assert_same(read(tmp_path, FRAME.astype(float).to_csv(**options)), FRAME)


@pytest.mark.parametrize("way", RESAVED_TABLES)
def test_labels_saved_again(tmp_path, way):
    (tmp_path / "labels.csv").write_bytes(RESAVED_TABLES[way](LABELS.to_csv(index_label="barcode")))
    assert read_labels(tmp_path / "labels.csv", "cell_type").to_dict() == LABELS.to_dict()


@given(
    st.lists(NAMES, min_size=2, max_size=6, unique=True),
    st.integers(2, 9),
    DIALECTS,
    st.booleans(),
    st.integers(0, 99),
)
def test_counts_round_trip(tmp_path_factory, genes, n_cells, dialect, transposed, seed):
    frame = pd.DataFrame(
        np.random.default_rng(seed).geometric(0.02, (n_cells, len(genes))) - 1,
        FRAME.index[:n_cells],
        genes,
    )
    text = (frame.T if transposed else frame).to_csv(
        sep=dialect[0], lineterminator=dialect[2], quoting=csv.QUOTE_NONNUMERIC
    )
    assert_same(read(tmp_path_factory.mktemp("trip"), text.encode(dialect[1])), frame)


@given(
    st.lists(NAMES, min_size=1, max_size=12),
    DIALECTS,
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_labels_round_trip(tmp_path_factory, names, dialect, quoting):
    labels, path = (
        pd.Series(names, FRAME.index[: len(names)], name="kind"),
        tmp_path_factory.mktemp("trip") / "labels.txt",
    )
    labels.to_csv(
        path,
        sep=dialect[0],
        encoding=dialect[1],
        lineterminator=dialect[2],
        quoting=quoting,
        index_label="cell",
    )
    assert read_labels(path).to_dict() == labels.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("n_plain_lines", [0, 30_000])
def test_an_accent_is_decoded_however_late_it_comes(tmp_path, encoding, n_plain_lines):
    lines = ["cell,label"] + ["AAACCTGA-1,B"] * n_plain_lines + ["a,naïve CD4±", "b,Müller"]
    (tmp_path / "a.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert list(text_lines(tmp_path / "a.csv")) == lines


@given(st.lists(st.text("ab4 ,éµ±γδ细😀\xa0\u200b", min_size=1), min_size=1, max_size=30))
def test_utf_8_is_never_taken_for_a_code_page(tmp_path_factory, lines):
    path = tmp_path_factory.mktemp("text") / "a.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    assert list(text_lines(path)) == lines


def test_another_code_page_is_read_when_it_is_named(tmp_path):
    (tmp_path / "a.txt").write_bytes("paměť".encode("cp1250"))
    with pytest.raises(InputError, match="set `encoding`"):
        list(text_lines(tmp_path / "a.txt"))
    assert list(text_lines(tmp_path / "a.txt", "cp1250")) == ["paměť"]


def test_odd_and_repeated_names_stay_text(tmp_path):
    frame = FRAME.iloc[[0, 1, 1], :5].set_axis(["nan", "NA", "7", "007", "7"], axis=1)
    with pytest.warns(RMTWarning, match="repeated"):
        found = read(tmp_path, frame.T.to_csv())
    assert list(found.columns) == ["nan", "NA", "7", "007", "7-1"]
    assert found.index.is_unique
    assert np.array_equal(found, frame)


def test_orientation_is_never_guessed(tmp_path, capsys):
    text = ",a,b,c\nx,1,2,3\ny,4,5,6\n"
    with pytest.raises(InputError, match="Set `orientation`"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, orientation="genes_by_cells").index) == ["a", "b", "c"]
    assert "3 cells × 2 genes" in capsys.readouterr().err
    with pytest.raises(InputError, match="the names say cells_by_genes"):
        read(tmp_path, FRAME.to_csv(), orientation="genes_by_cells")


@pytest.mark.parametrize(
    ("last_line", "cause"),
    [
        ("z,1,NaN", "line 5, column 'b': 'NaN' is not a finite number"),
        ("z,inf,2", "line 5, column 'a': 'inf'"),
        ("z,,2", "line 5, column 'a': the value is missing"),
        ("z,1", "line 5 has 2 fields.*ragged"),
        ("z,1,2,3", "line 5 has 4 fields"),
        ("z,-1,2", "cell 'z', gene 'a': -1 is negative"),
        ('z,"1,234",2', "decimals or thousands"),
    ],
)
def test_errors_name_file_place_and_cause(tmp_path, last_line, cause):
    with pytest.raises(InputError, match=rf"counts\.csv: .*{cause}"):
        read(tmp_path, f",a,b\nw,1,2\nx,3,4\ny,5,6\n{last_line}\n", orientation="cells_by_genes")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("x,a,b\n,1,2\n,3,4\n", "first column is empty"),
        (",a,b\n", "at least one row"),
        ("<html>Sorry</html>", "web page"),
    ],
)
def test_files_without_a_table(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_labels_are_joined_by_id():
    given_labels = LABELS.iloc[::-1].iloc[:-2].rename(lambda cell: cell.replace("-1", ".1"))
    with pytest.warns(RMTWarning, match="2 of 30 cells have no label"):
        joined = join_labels(FRAME.index, given_labels)
    assert joined.dropna().to_dict() == LABELS.iloc[2:].to_dict()


def test_labels_that_match_nothing_show_an_id_from_each_side():
    with pytest.raises(InputError, match=f"'{FRAME.index[0]}'.*'other_{FRAME.index[0]}'"):
        join_labels(FRAME.index, LABELS.add_prefix("other_"))


def test_public_labels_equal_those_of_pandas(shared_data):
    path = shared_data / "formats/sc_dropseq.metadata.csv.gz"
    assert read_labels(path, "cell_line").to_dict() == pd.read_csv(path)["cell_line"].to_dict()


@pytest.mark.filterwarnings("ignore:.*as annotation")
@pytest.mark.parametrize("groups", [["Values", *[""] * (len(FRAME) - 1)], ["T cell"] * len(FRAME)])
def test_a_line_of_groups_above_the_header_names_no_cell(tmp_path, groups):
    found = read(
        tmp_path, ",".join(["group", *groups]) + "\n" + FRAME.T.rename_axis("gene").to_csv()
    )
    assert_same(found, FRAME)
