"""A simulated study of three batches, its fit, and a query from a further batch."""

import pytest

from rmtspca import embed
from support.planted import study


@pytest.fixture(scope="module")
def cells():
    return study([[0, 1, 2], [0, 1, 2, 3], [0, 1, 4]])


@pytest.fixture(scope="module")
def reference(cells):
    return embed(cells, batch_key="batch", copy=True)


@pytest.fixture
def query():
    cells = study({7: [0, 1, 2, 3]}, seed=1)
    cells.obs = cells.obs.rename(columns={"cell_type": "truth"})
    return cells
