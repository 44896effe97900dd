"""Imaging panels, probes, long tables and vendors' folders, on files that the tests write."""

import gzip
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.containers import zstd
from rmtspca.preprocessing.droplets import empty_droplet_cutoff
from support import writers
from support.planted import typed_counts

FRAME = typed_counts(60, 40)[0]
LONG = FRAME.stack().rename_axis(["cell", "gene"]).rename("count").reset_index().query("count > 0")
pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


def same(adata, frame=FRAME):
    return (
        np.array_equal(adata.to_df().loc[frame.index, frame.columns], frame)
        and adata.shape == frame.shape
    )


def with_controls(*names):
    return FRAME.assign(**{name.format(number): 1 for name in names for number in range(1, 4)})


def cosmx(path, controls=("NegPrb{}",), ids=("fov", "cell_ID"), **options):
    table = with_controls(*controls).reset_index(drop=True)
    table = pd.concat([table.iloc[:2] * 50, table], ignore_index=True)
    numbers = {"fov": [1, 2, *np.arange(60) // 30 + 1], "cellid": [0, 0, *np.arange(60) % 30 + 1]}
    for place, name in enumerate(ids):
        table.insert(place, name, numbers[name.lower().replace("_", "")])
    table.to_csv(path, **{"index": False} | options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ids": ("cell_id", "FOV"), "sep": "\t"},
        {"controls": ("Negative{}", "SystemControl{}", "FalseCode{}")},
        {"index": True},
    ],
)
def test_cosmx_loses_its_ids_its_controls_and_the_rows_of_no_cell(tmp_path, options):
    cosmx(tmp_path / "any name.txt", **options)
    with (
        pytest.warns(RMTWarning, match="2 row.*cell 0"),
        pytest.warns(RMTWarning, match="control probe"),
    ):
        adata = read_counts(tmp_path / "any name.txt")
    assert np.array_equal(adata.X.toarray(), FRAME) and list(adata.obs_names[29:31]) == [
        "30_1",
        "1_2",
    ]


@pytest.mark.parametrize(
    "control",
    ["Blank-{}", "Blank.{}", "BLANK_000{}", "NegControlProbe_0000{}", "DEPRECATED_ENSG0{}"],
)
def test_controls_and_retired_probes_are_no_genes(tmp_path, control):
    with_controls(control).set_axis(10**18 + np.arange(60)).to_csv(tmp_path / "a.csv")
    assert same(
        read_counts(tmp_path / "a.csv"), FRAME.set_axis((10**18 + np.arange(60)).astype(str))
    )


def test_a_bad_id_is_an_error_and_a_line_over_a_long_header_is_none(tmp_path):
    cosmx(path := tmp_path / "a.csv")
    path.write_text(path.read_text().replace("\n1,0,", "\nn/a,0,"))
    with pytest.raises(InputError, match="line 2, column 'fov'"):
        read_counts(path)
    path.write_text("what,what,how many\n" + LONG.to_csv(index=False))
    assert same(read_counts(path))


def test_a_folder_gives_its_matrix_by_content(tmp_path):
    for name in ("visium", "cosmx"):
        (tmp_path / name).mkdir()
        FRAME.iloc[:, :3].to_csv(tmp_path / name / "positions.csv")
    writers.write_tenx_h5(tmp_path / "visium/counts.hdf", FRAME, 3)
    writers.write_tenx_h5(tmp_path / "visium/raw_feature_bc_matrix.h5", FRAME * 2, 3)
    with h5py.File(tmp_path / "visium/molecule_info.h5", "w") as file:
        file["barcodes"] = [1]
    cosmx(tmp_path / "cosmx/table.csv.gz")
    assert same(read_counts(tmp_path / "visium"))
    assert np.array_equal(read_counts(tmp_path / "cosmx").X.toarray(), FRAME)


@pytest.mark.parametrize("described", [True, False])
def test_probes_are_added_up_to_genes(tmp_path, described):
    parts = [FRAME // 2, FRAME - FRAME // 2, *[FRAME + 1] * described]
    probes = pd.concat(
        [part.add_suffix(f"|{number:07x}") for number, part in enumerate(parts)], axis=1
    )
    writers.write_tenx_h5(path := tmp_path / "a.h5", probes, 3)
    with h5py.File(path, "r+") as file:
        for key in ("gene_id", "gene_name") * described:
            file["matrix/features"][key] = np.tile(FRAME.columns, 3).astype("S")
        if described:
            file["matrix/features/filtered_probes"] = np.arange(120) < 80
    with pytest.warns(RMTWarning, match="80 probes were added up into 40 genes"):
        assert same(read_counts(path))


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
        assert same(read_counts(tmp_path / "a.gz"))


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
        assert same(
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
    header, rows, peaks = "cell,gene,count\n", LONG.to_csv(index=False, header=False), []
    for times in (5, 50):
        (tmp_path / "a.csv").write_text(header + rows * times)
        tracemalloc.start()
        assert same(read_counts(tmp_path / "a.csv"), times * FRAME)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_an_endless_long_table_is_refused_in_its_first_block(tmp_path):
    (tmp_path / "a.gz").write_bytes(
        gzip.compress(b"gene\tcell\tcount\n") + gzip.compress(b"a\tb\t1\n" * 10**6) * 1000
    )
    with pytest.raises(InputError, match="from line 2 on, the same few rows repeat"):
        read_counts(tmp_path / "a.gz")


def test_a_quoted_line_break_is_part_of_its_field(tmp_path):
    frame = FRAME.rename(index={FRAME.index[3]: 'two\n\n"lines"'}, columns={"GENE2": "GENE\n2"})
    frame.assign(note=["plain"] * 55 + ["a, b\r\nc"] * 5).to_csv(tmp_path / "a.csv")
    assert (
        same(adata := read_counts(tmp_path / "a.csv"), frame)
        and adata.obs["note"].iloc[-1] == "a, b\nc"
    )


def test_zstd_is_read_and_its_damage_is_named(tmp_path):
    packed = zstd().compress(gzip.decompress(writers.rds(writers.r_sparse(FRAME))))
    (tmp_path / "a.rds").write_bytes(packed)
    assert same(read_counts(tmp_path / "a.rds"))
    (tmp_path / "a.rds").write_bytes(packed[:-200])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_counts(tmp_path / "a.rds")


@pytest.mark.parametrize(
    ("median", "spread", "least"), [(40, 1.3, 5), (20, 1.5, 10), (60, 1.4, 1), (12, 1.2, 3)]
)
def test_shallow_bins_are_no_raw_droplets(median, spread, least):
    totals = np.random.default_rng(0).lognormal(np.log(median), spread, 20_000).round()
    assert empty_droplet_cutoff(totals[totals >= least]) == 0
