"""The cut between empty droplets and cells, on simulated totals."""

import numpy as np
import pytest

from rmtspca.preprocessing.droplets import empty_droplet_cutoff


def totals(typical, count, spread):
    return np.random.default_rng(0).lognormal(np.log(typical), spread, count).round()


@pytest.mark.parametrize("n_ambient", [1000, 3000, 50_000])
@pytest.mark.parametrize("heap", [[0], [0, 1], [0, 1, 1, 2, 3]])
def test_ambient_droplets_above_a_heap_near_zero_are_empty_however_few(heap, n_ambient):
    ambient = totals(50, n_ambient, 0.4)
    cells = totals(5000, 8000, 0.5)
    cutoff = empty_droplet_cutoff(np.concatenate([np.resize(heap, 200_000), ambient, cells]))
    assert np.mean(ambient < cutoff) > 0.99
    assert np.mean(cells >= cutoff) > 0.999


def test_a_shallow_cell_type_beside_barcodes_with_no_count_is_kept():
    cells = np.concatenate([totals(400, 1500, 0.4), totals(5000, 8000, 0.5)])
    assert 0 < empty_droplet_cutoff(np.concatenate([np.zeros(200_000), cells])) < cells.min()


@pytest.mark.parametrize("ambient", [15, 120, 300])
def test_the_cut_lies_between_ambient_droplets_and_cells_of_two_sizes(ambient):
    rng = np.random.default_rng(0)
    cells = np.concatenate(
        [rng.lognormal(np.log(2500), 0.3, 4000), rng.lognormal(np.log(9000), 0.4, 1000)]
    )
    empties = np.concatenate(
        [rng.lognormal(np.log(ambient), 0.3, 60_000), rng.geometric(0.5, 500_000)]
    )
    cutoff = empty_droplet_cutoff(np.concatenate([cells, empties]).round())
    assert np.sum(cells < cutoff) + np.sum(empties >= cutoff) < 25


@pytest.mark.parametrize("depths", [(60, 60), (300, 20_000), (5000, 5000)])
def test_filtered_cells_are_left_alone_however_shallow_or_mixed(depths):
    assert empty_droplet_cutoff(totals(np.repeat(depths, [8000, 2000]), 10_000, 0.6)) == 0


@pytest.mark.parametrize(
    ("median", "spread", "least"), [(40, 1.3, 5), (20, 1.5, 10), (60, 1.4, 1), (12, 1.2, 3)]
)
def test_shallow_bins_are_no_raw_droplets(median, spread, least):
    bins = totals(median, 20_000, spread)
    assert empty_droplet_cutoff(bins[bins >= least]) == 0
