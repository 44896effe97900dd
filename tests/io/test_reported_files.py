"""The files of the kinds that people report, against the values that `expected.tsv` gives for them."""

import os
import re
import warnings
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from rmtspca import cli, read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.labels import read_labels

FOLDER = Path(os.environ.get("RMTSPCA_TEST_DATA", "absent"), "failing")
EXPECTED = (
    dict(pd.read_table(FOLDER / "expected.tsv")[["file", "expected"]].to_numpy())
    if FOLDER.exists()
    else {"": ""}
)


REPORTED = FOLDER.with_name("reported") / "expected.tsv"


@pytest.mark.parametrize(
    "row",
    pd.read_table(REPORTED).to_dict("records") if REPORTED.exists() else [{}],
    ids=lambda row: row.get("file"),
)
def test_the_library_and_the_command_give_the_counts_or_say_the_word(
    shared_data, tmp_path, capsys, row
):
    path, (kind, _, word) = shared_data / "reported" / row["file"], row["expect"].partition(": ")
    status = cli.main(["embed", str(path), "-o", str(tmp_path / "out.h5ad"), "--solver", "pca"])
    out, err = capsys.readouterr()
    assert status == (2 if kind == "error" else 0) and word in err.replace(str(path), "")
    if kind == "error":
        with pytest.raises(InputError, match=f": .*{word}"):
            read_counts(path)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        adata = read_counts(path)
    assert word in " ".join(str(found.message) for found in caught)
    assert (*adata.shape, adata.X.sum()) == (row["cells"], row["genes"], row["total"])
    assert "120 cells × 200 genes" in out
    assert anndata.read_h5ad(tmp_path / "out.h5ad").layers["counts"].sum() == row["total"]


@pytest.mark.parametrize("name", EXPECTED)
def test_it_gives_what_is_expected(shared_data, tmp_path, name):
    path, expected, options = shared_data / "failing" / name, EXPECTED[name], {}
    if expected.startswith("read_labels"):
        with pytest.warns(match="taken as one"):
            assert read_labels(path).value_counts().tolist() == [40, 40, 40]
        return
    if "decimal=" in expected:
        with pytest.raises(InputError, match="may mark decimals or thousands"):
            read_counts(path)
        options["decimal"] = ","
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        adata = read_counts(path, **options)
    said = " ".join(str(found.message) for found in caught)
    if expected.startswith("embed"):
        assert (
            cli.main(["embed", str(path), "-o", str(tmp_path / "out.h5ad"), "--solver", "pca"]) == 0
        )
        adata = anndata.read_h5ad(tmp_path / "out.h5ad")
        adata = anndata.AnnData(adata.layers["counts"], adata.obs, adata.var)[
            :, adata.var["highly_variable"]
        ]

    assert adata.shape == (120, 200)
    assert adata.X.astype(np.float64).sum() == pytest.approx(
        float(re.search(r"(?:total|sum) ([\d.]+\d)", expected)[1]), abs=0.1
    )
    facts = {
        "says what it left out": lambda: "left out" in said.lower(),
        "warning about cell_type": lambda: "cell_type" in said,
        "8 labels missing": lambda: adata.obs["cell_type"].isna().sum() == 8,
        "gene names": lambda: adata.var_names[0] == "Car3",
        "first gene Car3": lambda: adata.var_names[0] == "Car3",
        "barcodes kept": lambda: adata.obs_names[0].endswith("-1"),
        "log-normalised": lambda: adata.uns["values"] == "log_normalised",
        "fractional": lambda: adata.uns["values"] == "fractional",
    }
    assert [words for words, holds in facts.items() if words in expected and not holds()] == []
