"""Splitting lines into fields."""

import pytest

from rmtspca import read_counts
from support.planted import typed_counts
from support.reading import holds

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
FRAME = typed_counts(60, 40)[0]


def test_a_quoted_line_break_is_part_of_its_field(tmp_path):
    frame = FRAME.rename(index={FRAME.index[3]: 'two\n\n"lines"'}, columns={"GENE2": "GENE\n2"})
    frame.assign(note=["plain"] * 55 + ["a, b\r\nc"] * 5).to_csv(tmp_path / "a.csv")
    adata = read_counts(tmp_path / "a.csv")
    assert holds(adata, frame)
    assert adata.obs["note"].iloc[-1] == "a, b\nc"


def test_any_number_of_empty_columns_at_the_end_is_padding(tmp_path):
    (tmp_path / "a.csv").write_text(FRAME.to_csv(lineterminator="," * 500 + "\n"))
    assert holds(read_counts(tmp_path / "a.csv"), FRAME)


def test_a_first_row_that_is_no_header_keeps_its_quoted_fields(tmp_path):
    frame = FRAME.rename(columns={"GENE0": 'a,"b"'})
    frame.stack().to_csv(tmp_path / "a.csv", header=False)
    assert holds(read_counts(tmp_path / "a.csv"), frame)
