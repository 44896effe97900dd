"""Reading labels, and joining them to cells."""

import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmtspca import RMTWarning
from rmtspca.common.errors import InputError
from rmtspca.io.labels import join_labels, read_labels
from support.planted import typed_counts
from support.spellings import DIALECTS, NAMES
from support.writers import RESAVED_TABLES

pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")
FRAME = typed_counts(30, 20)[0].rename(columns={"GENE1": "Gène"})
LABELS = pd.Series(["naïve T", "B", "=NK $1 <x>"] * 10, FRAME.index, name="cell_type")


@pytest.mark.parametrize("way", RESAVED_TABLES)
def test_labels_saved_again(tmp_path, way):
    (tmp_path / "labels.csv").write_bytes(RESAVED_TABLES[way](LABELS.to_csv(index_label="barcode")))
    assert read_labels(tmp_path / "labels.csv", "cell_type").to_dict() == LABELS.to_dict()


@given(
    st.lists(NAMES, min_size=1, max_size=12),
    DIALECTS,
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_labels_round_trip(tmp_path_factory, names, dialect, quoting):
    labels = pd.Series(names, FRAME.index[: len(names)], name="kind")
    path = tmp_path_factory.mktemp("trip") / "labels.txt"
    delimiter, encoding, line_ending = dialect
    labels.to_csv(
        path,
        sep=delimiter,
        encoding=encoding,
        lineterminator=line_ending,
        quoting=quoting,
        index_label="cell",
    )
    assert read_labels(path).to_dict() == labels.to_dict()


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


def test_labels_that_look_the_same_are_the_same(tmp_path):
    spellings = ["naïve T", "nai\u0308ve T", "naïve\u202fT", "naïve  T\u200b"]
    pd.Series(spellings, FRAME.index[:4], name="kind").to_csv(tmp_path / "a.csv")
    with pytest.warns(RMTWarning, match="taken as one"):
        assert set(read_labels(tmp_path / "a.csv")) == {"naïve T"}
