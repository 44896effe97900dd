"""Imports go one way, and the package starts light."""

import re
import subprocess
import sys

import pytest

from support.runs import ROOT

LIBRARY = ("common", "linalg", "rmt", "model", "solvers", "tools", "io")


@pytest.mark.parametrize(
    ("folders", "forbidden"),
    [(LIBRARY, r"rmtspca\.(benchmark|figures|cli)|snakemake"), (["benchmark"], r"rmtspca\.(figures|cli)")],
)
def test_no_layer_imports_one_above_it(folders, forbidden):
    files = [file for folder in folders for file in (ROOT / "src/rmtspca" / folder).rglob("*.py")]
    assert len(files) > 30
    assert [file.name for file in files if re.search(rf"^\s*(from|import) ({forbidden})", file.read_text(), re.M)] == []


def test_the_library_imports_nothing_heavy():
    program = "import sys; from rmtspca import spca, read_counts; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "rmtspca.model.estimator" in loaded
    assert not {"scanpy", "matplotlib", "torch"} & set(loaded)
