"""Dense tables, as people and spreadsheets save them."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support.planted import typed_counts
from support.spellings import DIALECTS, NAMES
from support.writers import RESAVED_TABLES, with_object_names

pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")
FRAME = typed_counts(30, 20)[0].rename(columns={"GENE1": "Gène"})


def read(tmp_path, content, **options):
    """Write text or bytes to a file, and return its counts as a frame."""
    (tmp_path / "counts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_counts(tmp_path / "counts.csv", **options).to_df()


def assert_same(found, expected):
    """Check that two frames have the same names and values."""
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
    delimiter, encoding, line_ending = dialect
    text = (frame.T if transposed else frame).to_csv(
        sep=delimiter, lineterminator=line_ending, quoting=csv.QUOTE_NONNUMERIC
    )
    assert_same(read(tmp_path_factory.mktemp("trip"), text.encode(encoding)), frame)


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


@pytest.mark.filterwarnings("ignore:.*as annotation")
@pytest.mark.parametrize("groups", [["Values", *[""] * (len(FRAME) - 1)], ["T cell"] * len(FRAME)])
def test_a_line_of_groups_above_the_header_names_no_cell(tmp_path, groups):
    found = read(
        tmp_path, ",".join(["group", *groups]) + "\n" + FRAME.T.rename_axis("gene").to_csv()
    )
    assert_same(found, FRAME)
