"""AnnData in zarr, in a MuData, and as SeuratDisk writes it."""

import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from rmtspca import RMTWarning
from support import writers
from support.reading import FRAME, LABELS, LOGS, assert_reads

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_as_a_folder_and_a_zip_with_an_element_that_cannot_be_read(tmp_path, version):
    adata = writers.as_anndata(FRAME, kind=LABELS, depth=np.arange(30))
    adata.layers["spoilt"] = adata.obsm["spoilt"] = FRAME.to_numpy()
    with anndata.settings.override(zarr_write_format=version):
        store = tmp_path / "a.zarr"
        adata.write_zarr(store)
    for name in ("layers/spoilt", "obsm/spoilt", "obs/depth"):
        (store / name / ("zarr.json" if version == 3 else ".zarray")).write_text(
            '{"node_type": "array"}'
        )
    with pytest.warns(RMTWarning, match="depth"):
        assert list(assert_reads(store).obs["kind"]) == LABELS
    assert_reads(shutil.make_archive(tmp_path / "flat", "zip", store))
    assert_reads(shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "a.zarr"))


def test_mudata_with_its_labels_at_the_top(tmp_path):
    path = tmp_path / "a.h5mu"
    with h5py.File(path, "w") as file:
        for name, frame in {"ADT": FRAME.iloc[:, :3], "GEX": FRAME}.items():
            anndata.io.write_elem(file, f"mod/{name}", writers.as_anndata(frame))
        anndata.io.write_elem(file, "obs", pd.DataFrame({"kind": LABELS}, FRAME.index)[::-1])
    assert list(assert_reads(path).obs["kind"]) == LABELS
    assert_reads(path, FRAME.iloc[:, :3], member="ADT")


def test_an_h5ad_as_seuratdisk_writes_it(tmp_path):
    adata = writers.as_anndata(LOGS, kind=pd.Categorical(LABELS), other=pd.Categorical(LABELS))
    adata.raw = writers.as_anndata(FRAME)
    path = tmp_path / "a.h5ad"
    writers.write_h5ad_0_7(path, adata)
    with h5py.File(path, "r+") as file:
        file["raw/var"].attrs.clear()
        file["obs/other"][0] = 3
        file["obs/kind"][:2] = -1
    with pytest.warns(RMTWarning, match="'other' \\(its codes"):
        assert assert_reads(path).obs["kind"].isna().sum() == 2
