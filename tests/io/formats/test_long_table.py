"""Tables with one row for each count."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support.planted import typed_counts
from support.reading import holds

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
FRAME = typed_counts(60, 40)[0]
LONG = FRAME.stack().rename_axis(["cell", "gene"]).rename("count").reset_index().query("count > 0")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"gene": "gene", "cell": "cell", "count": "count"}, {"sep": "\t"}),
        ({"count": "UMIs", "cell": "Barcode", "gene": "feature_name"}, {"sep": ";", "quoting": 1}),
        ({"gene": "Var1", "cell": "Var2", "count": "Freq"}, {"index": True}),
        ({"cell": "", "gene": "", "count": ""}, {"header": False, "sep": " "}),
    ],
)
def test_a_long_table_gives_the_matrix(tmp_path, columns, options):
    LONG[list(columns)].rename(columns=columns).to_csv(
        tmp_path / "a.gz", **{"index": False} | options
    )
    with pytest.warns(RMTWarning, match="long table"):
        assert holds(read_counts(tmp_path / "a.gz"), FRAME)


@pytest.mark.parametrize(
    ("count", "cell"), [("MIDCount", "CellID"), ("MIDCounts", "label"), ("UMICount", "cell_id")]
)
def test_stereo_seq_is_summed_over_places_and_needs_cells(tmp_path, monkeypatch, count, cell):
    monkeypatch.setattr("rmtspca.io.formats.long_table._BLOCK_LINES", 300)
    numbers = FRAME.index.get_indexer(LONG["cell"]) + 1
    rows = pd.DataFrame(
        {
            "geneID": "ID_" + LONG["gene"],
            "geneName": LONG["gene"],
            "x": numbers,
            "y": 1,
            count: LONG["count"],
            "ExonCount": 1,
            cell: numbers,
        }
    )
    rows = pd.concat([rows, rows.assign(y=2), rows[:9].assign(**{cell: 0})])
    (tmp_path / "a.gem").write_text(
        "#FileFormat=GEMv0.2\n#BinSize=1\n" + rows.to_csv(sep="\t", index=False)
    )
    with pytest.warns(RMTWarning, match="counts that lie in no cell"):
        assert holds(
            read_counts(tmp_path / "a.gem"), 2 * FRAME.set_axis((np.arange(60) + 1).astype(str))
        )
    for dropped, cause in (([cell], "bin the places"), ([count, "ExonCount"], "single molecules")):
        rows.drop(columns=dropped).to_csv(tmp_path / "b.gem", sep="\t", index=False)
        with pytest.raises(InputError, match=cause):
            read_counts(tmp_path / "b.gem")


@pytest.mark.parametrize(
    ("line", "cause"), [("AAAC,GENE1,many", "line 2002: 'many'"), ("AAAC,GENE1", "line 2002 has 2")]
)
def test_a_fault_in_a_long_table_has_its_line(tmp_path, line, cause):
    (tmp_path / "a.csv").write_text(pd.concat([LONG, LONG])[:2000].to_csv(index=False) + line)
    with pytest.raises(InputError, match=cause):
        read_counts(tmp_path / "a.csv")


def test_the_memory_for_a_long_table_follows_its_counts_and_not_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("rmtspca.io.formats.long_table._BLOCK_LINES", 2000)
    header = "cell,gene,count\n"
    rows = LONG.to_csv(index=False, header=False)
    peaks = []
    for times in (5, 50):
        (tmp_path / "a.csv").write_text(header + rows * times)
        tracemalloc.start()
        assert holds(read_counts(tmp_path / "a.csv"), times * FRAME)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_an_endless_long_table_is_refused_in_its_first_block(tmp_path):
    (tmp_path / "a.gz").write_bytes(
        gzip.compress(b"gene\tcell\tcount\n") + gzip.compress(b"a\tb\t1\n" * 10**6) * 1000
    )
    with pytest.raises(InputError, match="from line 2 on, the same few rows repeat"):
        read_counts(tmp_path / "a.gz")


def test_a_total_under_a_long_table_is_no_cell_and_no_gene(tmp_path):
    total = LONG["count"].sum()
    (tmp_path / "a.csv").write_text(LONG.to_csv(index=False) + f"Total,,{total}\n")
    with pytest.warns(RMTWarning, match=f"{total:,} counts on lines that name no gene"):
        assert holds(read_counts(tmp_path / "a.csv"), FRAME)


def test_a_first_row_without_a_count_is_a_fault_and_no_header(tmp_path):
    table = LONG.astype(str)
    table.iloc[0, 2] = "n/a"
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="line 2: 'n/a' is not a count"):
        read_counts(tmp_path / "a.csv")


@pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
def test_counts_of_no_cell_are_left_out_in_every_field_of_view(tmp_path):
    rows = [
        f"{view},{cell},GENE{gene},{gene + 1}"
        for view in (1, 2)
        for cell in ("NA", 1, 2, 3)
        for gene in range(30)
    ]
    (tmp_path / "counts.csv").write_text("\n".join(["fov,cell_ID,gene,count", *rows]))
    found = read_counts(tmp_path / "counts.csv")
    assert sorted(found.obs_names) == ["1_1", "1_2", "2_1", "2_2", "3_1", "3_2"]
