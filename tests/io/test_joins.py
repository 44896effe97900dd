"""Samples that were joined badly."""

import warnings

import anndata
import numpy as np
import pytest
from scipy import sparse

from rmtspca import RMTWarning, embed
from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.common.errors import InputError
from rmtspca.io.joins import check_joined_samples
from rmtspca.linalg.chunks import Chunks
from support.planted import study, typed_counts
from support.sample_cells import COUNTS, FRAME, LOGS, cells_with

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")


@pytest.mark.parametrize("order", [np.arange(120), np.random.default_rng(0).permutation(120)])
def test_counts_beside_logs_are_refused(read_back, order):
    mixed = cells_with(sparse.vstack([COUNTS[:90], LOGS[90:]]).tocsr())[order].copy()
    for attempt in (read_back, embed):
        with pytest.raises(
            InputError, match=r"30 hold log-normalised values.*90 hold whole counts"
        ):
            attempt(mixed)


def outer_join(label):
    """Return two samples, named in the column `label`, of which the second lacked 30 genes."""
    return anndata.concat([cells_with()[:60], cells_with()[60:, :70]], join="outer", label=label)


@pytest.mark.parametrize("label", ["sample", "orig.ident", "Batch_ID"])
def test_an_outer_join_is_noticed_with_genes_that_it_filled_in(read_back, label):
    with pytest.warns(RMTWarning, match=r"zero throughout the batch '1', such as GENE[789]\d, "):
        read_back(outer_join(label))


def test_cell_types_that_lack_each_others_markers_are_no_outer_join(read_back):
    with warnings.catch_warnings(action="error", category=RMTWarning):
        assert read_back(outer_join("cell_type")).shape == (120, 100)


def test_sound_batches_and_types_raise_no_notice(read_back):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RMTWarning)
        assert read_back(study([[0, 1], [2, 3]], depth=150)).n_obs == 600


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, lambda X: X.toarray()])
def test_a_layer_that_is_blank_for_some_cells_is_noticed(read_back, form):
    half = sparse.vstack([COUNTS[:60], 0 * COUNTS[60:]])
    with pytest.warns(RMTWarning, match=f"empty for 60 of 120 cells, from '{FRAME.index[60]}' on"):
        read_back(cells_with(form(LOGS), layers={"counts": form(half)}))


def test_the_same_cells_twice_are_noticed(read_back):
    with pytest.warns(RMTWarning, match="120 cell.*exact copies"):
        read_back(anndata.concat([cells_with()] * 2, index_unique="_"))


def test_copies_are_named_in_one_file_and_dropped_where_files_are_pooled(tmp_path):
    frame = typed_counts(60, 900)[0]
    path = tmp_path / "twice.csv"
    frame.iloc[[*range(60), 0, 1]].to_csv(path)
    settings = {
        "dataset": "a",
        "labelled": False,
        "simulate": {},
        "reader": {},
        "labels": {},
        "expected": {},
    }
    with pytest.warns(RMTWarning, match="2 cell.* exact copies"):
        assert read_dataset(settings, {"counts0": str(path)})[0].n_obs == 62
    with warnings.catch_warnings(record=True, action="always") as said:
        assert read_dataset(settings, {"counts0": str(path), "counts1": str(path)})[0].n_obs == 60
    assert not [one for one in said if "exact copies" in str(one.message)]


def test_a_stated_batch_is_searched_for_an_outer_join_whatever_its_name():
    adata = outer_join("run")
    with pytest.warns(RMTWarning, match="zero throughout the batch '1'"):
        check_joined_samples(Chunks.whole(adata.X), adata.obs, adata.var_names, batch_key="run")
