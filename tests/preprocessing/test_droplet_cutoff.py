"""The depth below which a barcode is an empty droplet, on simulated depths."""

import numpy as np
import pytest

from rmtspca.preprocessing.droplets import empty_droplet_cutoff

pytestmark = pytest.mark.filterwarnings("ignore::rmtspca.RMTWarning")
RNG = np.random.default_rng(0)


@pytest.mark.parametrize("ambient", [15, 120, 300])
def test_the_cut_lies_between_ambient_droplets_and_cells_of_two_sizes(ambient):
    cells = np.concatenate(
        [RNG.lognormal(np.log(2500), 0.3, 4000), RNG.lognormal(np.log(9000), 0.4, 1000)]
    )
    empties = np.concatenate(
        [RNG.lognormal(np.log(ambient), 0.3, 60_000), RNG.geometric(0.5, 500_000)]
    )
    cutoff = empty_droplet_cutoff(np.concatenate([cells, empties]).round())
    assert np.sum(cells < cutoff) + np.sum(empties >= cutoff) < 25


@pytest.mark.parametrize("depths", [(60, 60), (300, 20_000), (5000, 5000)])
def test_filtered_cells_are_left_alone_however_shallow_or_mixed(depths):
    assert (
        empty_droplet_cutoff(RNG.lognormal(np.log(np.repeat(depths, [8000, 2000])), 0.6).round())
        == 0
    )


@pytest.mark.parametrize(
    ("median", "spread", "least"), [(40, 1.3, 5), (20, 1.5, 10), (60, 1.4, 1), (12, 1.2, 3)]
)
def test_shallow_bins_are_no_raw_droplets(median, spread, least):
    totals = np.random.default_rng(0).lognormal(np.log(median), spread, 20_000).round()
    assert empty_droplet_cutoff(totals[totals >= least]) == 0
