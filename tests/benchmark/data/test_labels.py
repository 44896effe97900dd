import pytest

from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.common.errors import InputError


def test_labels_from_two_columns_of_some_rows(tmp_path):
    (tmp_path / "counts.csv").write_text("cell,CD4,CD8A\na,1,0\nb,2,3\nc,0,4\n")
    (tmp_path / "cells.csv").write_text(
        "cell,line,share,call\na,H1,0.2,single\nb,H2,1,double\nc,H2,1,single\n"
    )
    files = {"counts0": str(tmp_path / "counts.csv"), "labels": str(tmp_path / "cells.csv")}

    def labels(call):
        settings = {"dataset": "mine", "simulate": None, "expected": {}, "labelled": True}
        settings["reader"] = {"orientation": "cells_by_genes"}
        return read_dataset(
            settings | {"labels": {"column": ["line", "share"], "where": {"call": call}}}, files
        )[1]

    with pytest.warns(UserWarning, match="1 of 3 cells have no label"):
        assert labels("single") == {"a": "H1/0.2", "c": "H2/1"}
    with pytest.raises(InputError, match="has 'SNG' in the column 'call'"):
        labels("SNG")
