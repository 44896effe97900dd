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
