"""Dots and commas, as marks of decimals or of thousands."""

import pytest

from rmtspca import read_counts
from rmtspca.common.errors import InputError


@pytest.mark.filterwarnings("ignore:The matrix holds")
@pytest.mark.parametrize(
    ("rows", "last"),
    [
        (["1.250,0", "740,12.500"], None),
        (["3,0", "4,1.200.000"], None),
        (["1.250,0", "740,12.5"], 12.5),
        (["0.250,0", "740,12.500"], 12.5),
        (["1.250,0", "7.000,12.500"], 12.5),
    ],
)
def test_dots_are_doubted_only_on_evidence(tmp_path, rows, last):
    path = tmp_path / "a.csv"
    (path).write_text(
        "gene,a,b\n" + "".join(f"g{number},{row}\n" for number, row in enumerate(rows))
    )
    if last is None:
        with pytest.raises(InputError, match="Set `decimal`"):
            read_counts(path)
        assert read_counts(path, decimal=",").X[1, 1] == int(
            rows[1].partition(",")[2].replace(".", "")
        )
    else:
        assert read_counts(path).X[1, 1] == last
