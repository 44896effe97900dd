"""Files of the kinds that people report, against what their folder's `expected.tsv` says."""

import os
import re
import warnings
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from rmtspca import cli, fitted_recipe, read_counts
from rmtspca.common.errors import InputError
from rmtspca.io.labels import read_labels


def expectations(folder):
    """Return the rows of a folder's table as parameters, or one that is skipped without data."""
    table = Path(os.environ.get("RMTSPCA_TEST_DATA", "absent"), folder, "expected.tsv")
    if not table.exists():
        return [{}]
    return [pytest.param(row, id=row["file"]) for row in pd.read_table(table).to_dict("records")]


def read_with_notices(path, **options):
    """Return the counts, and the text of all warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        adata = read_counts(path, **options)
    return adata, " ".join(str(warning.message) for warning in caught)


def run_embed(path, output):
    """Run the command with the paper's filters and its quickest solver, and return its status."""
    return cli.main(["embed", str(path), "-o", str(output), "--solver", "pca"])


@pytest.mark.parametrize("row", expectations("reported"))
def test_the_library_and_the_command_give_the_counts_or_say_the_word(
    shared_data, tmp_path, capsys, row
):
    path = shared_data / "reported" / row["file"]
    outcome, _, word = row["expect"].partition(": ")
    status = run_embed(path, tmp_path / "out.h5ad")
    printed = capsys.readouterr()
    assert word in printed.err.replace(str(path), "")
    if outcome == "error":
        assert status == 2
        with pytest.raises(InputError, match=f": .*{word}"):
            read_counts(path)
        return

    assert status == 0
    assert "120 cells × 200 genes" in printed.out
    assert anndata.read_h5ad(tmp_path / "out.h5ad").layers["counts"].sum() == row["total"]
    adata, notices = read_with_notices(path)
    assert word in notices
    assert adata.shape == (row["cells"], row["genes"])
    assert adata.X.sum() == row["total"]


@pytest.mark.parametrize("row", expectations("failing"))
def test_one_matrix_is_the_same_however_it_was_written(shared_data, tmp_path, row):
    path = shared_data / "failing" / row["file"]
    expected = row["expected"]
    if expected.startswith("read_labels"):
        with pytest.warns(match="taken as one"):
            assert read_labels(path).value_counts().tolist() == [40, 40, 40]
        return
    options = {}
    if "decimal=" in expected:
        with pytest.raises(InputError, match="may mark decimals or thousands"):
            read_counts(path)
        options["decimal"] = ","
    adata, notices = read_with_notices(path, **options)
    if expected.startswith("embed"):  # a raw matrix, of which only the cells and genes must remain
        assert run_embed(path, tmp_path / "out.h5ad") == 0
        output = anndata.read_h5ad(tmp_path / "out.h5ad")
        adata = anndata.AnnData(output[:, fitted_recipe(output).mask].layers["counts"].copy())

    total = float(re.search(r"(?:total|sum) ([\d.]+\d)", expected)[1])
    assert adata.shape == (120, 200)
    assert adata.X.astype(np.float64).sum() == pytest.approx(total, abs=0.1)
    check_of_phrase = {
        "says what it left out": lambda: "left out" in notices.lower(),
        "warning about cell_type": lambda: "cell_type" in notices,
        "8 labels missing": lambda: adata.obs["cell_type"].isna().sum() == 8,
        "gene names": lambda: adata.var_names[0] == "Car3",
        "first gene Car3": lambda: adata.var_names[0] == "Car3",
        "barcodes kept": lambda: adata.obs_names[0].endswith("-1"),
        "log-normalised": lambda: adata.uns["values"] == "log_normalised",
        "fractional": lambda: adata.uns["values"] == "fractional",
    }
    for phrase, holds in check_of_phrase.items():
        if phrase in expected:
            assert holds(), phrase
