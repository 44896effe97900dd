"""Loom files."""

import h5py
import pytest

from support.reading import FRAME, LABELS, LOGS, assert_reads

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")


@pytest.mark.parametrize(
    ("genes", "cells"), [("gene_short_name", "Barcode"), ("index", "obs_names"), ("what", "which")]
)
def test_a_looms_names_and_counts_layer(tmp_path, genes, cells):
    path = tmp_path / "a.loom"
    with h5py.File(path, "w") as file:
        file.update(
            {"matrix": LOGS.T, "layers/raw_counts": FRAME.T, "layers/spliced": FRAME.T // 2}
        )
        file.update(
            {
                f"row_attrs/{genes}": list(FRAME.columns),
                f"col_attrs/{cells}": list(FRAME.index),
                "col_attrs/Cluster": LABELS,
            }
        )
    assert_reads(path)
