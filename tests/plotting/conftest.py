"""Fixtures of the plots' tests."""

import pytest

from rmtspca import embed
from support.planted import study


@pytest.fixture(scope="package")
def _fitted_once():
    """Return two simulated batches of three cell types, after `embed`."""
    return embed(study([[0, 1, 2]] * 2, n_cells=100), batch_key="batch", copy=True)


@pytest.fixture
def fitted(_fitted_once):
    """Return a copy of the fitted cells, which a test may change."""
    return _fitted_once.copy()
