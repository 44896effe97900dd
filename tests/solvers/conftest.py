import numpy as np
import pytest

from rmtspca.decomposition.problem import Problem
from support.planted import spiked


@pytest.fixture(scope="session")
def high_rank():
    """A simulated problem with 14 sparse components, and their true loadings."""
    X, loadings = spiked(4000, 650, np.geomspace(25, 2, 14), support=0.04)
    return Problem.of(X, weak=8), loadings
