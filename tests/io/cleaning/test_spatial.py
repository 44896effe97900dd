"""The tables and folders of imaging platforms."""

import h5py
import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning, read_counts
from rmtspca.common.errors import InputError
from support import writers
from support.planted import typed_counts
from support.reading import holds

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
FRAME = typed_counts(60, 40)[0]
LONG = FRAME.stack().rename_axis(["cell", "gene"]).rename("count").reset_index().query("count > 0")


def with_controls(*names):
    """Return FRAME with three control probes for each template of a name."""
    return FRAME.assign(**{name.format(number): 1 for name in names for number in range(1, 4)})


def cosmx(path, controls=("NegPrb{}",), ids=("fov", "cell_ID"), **options):
    """Write FRAME as CosMx does, in two fields of view that each begin with a row of cell 0."""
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
    assert np.array_equal(adata.X.toarray(), FRAME)
    assert list(adata.obs_names[29:31]) == [
        "30_1",
        "1_2",
    ]


@pytest.mark.parametrize(
    "control",
    ["Blank-{}", "Blank.{}", "BLANK_000{}", "NegControlProbe_0000{}", "DEPRECATED_ENSG0{}"],
)
def test_controls_and_retired_probes_are_no_genes(tmp_path, control):
    with_controls(control).set_axis(10**18 + np.arange(60)).to_csv(tmp_path / "a.csv")
    assert holds(
        read_counts(tmp_path / "a.csv"), FRAME.set_axis((10**18 + np.arange(60)).astype(str))
    )


def test_a_bad_id_is_an_error_and_a_line_over_a_long_header_is_none(tmp_path):
    path = tmp_path / "a.csv"
    cosmx(path)
    path.write_text(path.read_text().replace("\n1,0,", "\nn/a,0,"))
    with pytest.raises(InputError, match="line 2, column 'fov'"):
        read_counts(path)
    path.write_text("what,what,how many\n" + LONG.to_csv(index=False))
    assert holds(read_counts(path), FRAME)


def test_a_folder_gives_its_matrix_by_content(tmp_path):
    for name in ("visium", "cosmx"):
        (tmp_path / name).mkdir()
        FRAME.iloc[:, :3].to_csv(tmp_path / name / "positions.csv")
    writers.write_tenx_h5(tmp_path / "visium/counts.hdf", FRAME, 3)
    writers.write_tenx_h5(tmp_path / "visium/raw_feature_bc_matrix.h5", FRAME * 2, 3)
    with h5py.File(tmp_path / "visium/molecule_info.h5", "w") as file:
        file["barcodes"] = [1]
    cosmx(tmp_path / "cosmx/table.csv.gz")
    assert holds(read_counts(tmp_path / "visium"), FRAME)
    assert np.array_equal(read_counts(tmp_path / "cosmx").X.toarray(), FRAME)
