"""The built-in datasets, read from their published files."""

import anndata
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning", "ignore:.*zarr")


@pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
@pytest.mark.parametrize(
    "name",
    [
        "mouse_bladder",
        "cbmc_citeseq_top2000",
        "mop_snareseq",
        "pancreas",
        "mixology_lines",
        "mixology_rnamix",
        "mouse_pancreas_e15",
        "haber",
        "baron_mouse",
    ],
)
def test_the_open_sets_from_their_own_files(shared_data, tmp_path, name):
    from rmtspca.benchmark.data.counts import read_dataset
    from rmtspca.benchmark.data.download import download
    from rmtspca.benchmark.planning.config import file_sources, resolve_config
    from support.runs import ROOT

    entry = resolve_config({"datasets": [name]}, True, ROOT)["datasets"][0]
    sources = {role: dict(source) for role, source in file_sources(entry).items()}
    for source in sources.values():
        if "url" in source:  # only the mirror may answer
            source["url"] = "http://127.0.0.1:9/" + source["url"].rpartition("/")[2]
    files = download(name, sources, str(tmp_path), str(shared_data / "mirror"))
    adata, labels = read_dataset(
        {"dataset": name, "labelled": True, "simulate": {}, "reader": {}} | entry, files
    )
    expected = anndata.read_h5ad(shared_data / f"labelled/{name}.h5ad")
    # Some of those files lack the genes seen in under three cells, or order the genes otherwise.
    same_genes = (
        adata[:, expected.var_names] if expected.var_names.isin(adata.var_names).all() else adata
    )
    assert (same_genes.X != expected.X).nnz == 0
    for ours, column in (
        (list(labels.values()), "cell_type"),
        (adata.obs.get("batch", []), "batch"),
    ):
        assert np.array_equal(
            pd.factorize(np.array(ours))[0], pd.factorize(np.array(expected.obs.get(column, [])))[0]
        )
