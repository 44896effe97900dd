import os
from pathlib import Path

import pytest
from hypothesis import settings

# Two workers share two cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not os.environ.get("RMTSPCA_TEST_DATA"):
        pytest.skip("RMTSPCA_TEST_DATA does not name the folder of reference data")
    return Path(os.environ["RMTSPCA_TEST_DATA"]).resolve()
