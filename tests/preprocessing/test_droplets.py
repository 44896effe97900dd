"""The cut between empty droplets and cells, on simulated totals and counts."""

import anndata
import numpy as np
import pytest
from scipy import sparse

import rmtspca
from rmtspca.linalg.chunks import Chunks
from rmtspca.preprocessing.droplets import cells_among, cutoff_by_totals


def totals(typical, count, spread):
    return np.random.default_rng(0).lognormal(np.log(typical), spread, count).round()


@pytest.mark.parametrize("n_ambient", [1000, 3000, 50_000])
@pytest.mark.parametrize("heap", [[0], [0, 1], [0, 1, 1, 2, 3]])
def test_ambient_droplets_above_a_heap_near_zero_are_empty_however_few(heap, n_ambient):
    ambient = totals(50, n_ambient, 0.4)
    cells = totals(5000, 8000, 0.5)
    cutoff = cutoff_by_totals(np.concatenate([np.resize(heap, 200_000), ambient, cells]))
    assert np.mean(ambient < cutoff) > 0.99
    assert np.mean(cells >= cutoff) > 0.999


def test_a_shallow_cell_type_beside_barcodes_with_no_count_is_kept():
    cells = np.concatenate([totals(400, 1500, 0.4), totals(5000, 8000, 0.5)])
    assert 0 < cutoff_by_totals(np.concatenate([np.zeros(200_000), cells])) < cells.min()


@pytest.mark.parametrize("ambient", [15, 120, 300])
def test_the_cut_lies_between_ambient_droplets_and_cells_of_two_sizes(ambient):
    rng = np.random.default_rng(0)
    cells = np.concatenate(
        [rng.lognormal(np.log(2500), 0.3, 4000), rng.lognormal(np.log(9000), 0.4, 1000)]
    )
    empties = np.concatenate(
        [rng.lognormal(np.log(ambient), 0.3, 60_000), rng.geometric(0.5, 500_000)]
    )
    cutoff = cutoff_by_totals(np.concatenate([cells, empties]).round())
    assert np.sum(cells < cutoff) + np.sum(empties >= cutoff) < 25


@pytest.mark.parametrize("depths", [(60, 60), (300, 20_000), (5000, 5000)])
def test_filtered_cells_are_left_alone_however_shallow_or_mixed(depths):
    assert cutoff_by_totals(totals(np.repeat(depths, [8000, 2000]), 10_000, 0.6)) == 0


@pytest.mark.parametrize(
    ("median", "spread", "least"), [(40, 1.3, 5), (20, 1.5, 10), (60, 1.4, 1), (12, 1.2, 3)]
)
def test_shallow_bins_are_no_raw_droplets(median, spread, least):
    bins = totals(median, 20_000, spread)
    assert cutoff_by_totals(bins[bins >= least]) == 0


def beside_deep_cells(n_profiles, depth, fold_spread):
    """Return 3,000 shallow barcodes of several profiles on 500 genes, and then 200 deep cells."""
    rng = np.random.default_rng(0)
    levels = rng.lognormal(0, 1, 500)
    profiles = levels * rng.lognormal(0, fold_spread, (n_profiles + 1, 500))
    profiles /= profiles.sum(axis=1, keepdims=True)
    shallow = totals(depth, 3000, 0.4)[:, None] * profiles[rng.integers(n_profiles, size=3000)]
    deep = totals(5000, 200, 0.3)[:, None] * profiles[-1]
    counts = rng.poisson(np.vstack([shallow, deep]))
    assert cutoff_by_totals(counts.sum(axis=1)) > depth
    return anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32))


@pytest.mark.parametrize("depth", [40, 90])
def test_shallow_cell_types_beside_a_deep_one_are_kept_and_fitted(depth, recwarn):
    panel = beside_deep_cells(n_profiles=4, depth=depth, fold_spread=1)
    assert rmtspca.drop_empty_droplets(panel) is panel
    rmtspca.embed(panel)
    assert not [warning for warning in recwarn if "raw matrix" in str(warning.message)]
    assert panel.uns["spca"]["rank"] >= 4


@pytest.mark.parametrize(("n_samples", "fold_spread"), [(1, 1), (2, 1), (8, 0.3)])
@pytest.mark.parametrize("depth", [20, 90])
def test_the_ambient_droplets_of_joined_samples_are_no_cell_types(n_samples, fold_spread, depth):
    raw = beside_deep_cells(n_samples, depth, fold_spread)
    with pytest.warns(rmtspca.RMTWarning, match="raw matrix"):
        cells = rmtspca.drop_empty_droplets(raw)
    assert list(cells.obs_names) == list(raw.obs_names[-200:])


@pytest.mark.parametrize("blank_totals", [[], [0], [0, 1]])
def test_a_cut_with_hardly_a_barcode_below_it_drops_only_those(blank_totals):
    spread_out = np.geomspace(5, 95, 30).round()
    depths = np.concatenate([blank_totals, spread_out, np.full(20, 2000)])
    assert 0 < cutoff_by_totals(depths) < spread_out.min()
    counts = Chunks.whole(np.column_stack([depths, np.zeros_like(depths)]))
    is_cell, _ = cells_among(counts, depths)
    assert np.sum(~is_cell) == len(blank_totals)
