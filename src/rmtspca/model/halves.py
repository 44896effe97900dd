"""Judging an embedding without labels: it is made from half of the counts, and must predict the other half."""

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Matrix


def half_of(counts: Matrix, seed: int) -> Matrix:
    """Each molecule is kept with probability one half. Under Poisson noise, the halves' noise is independent."""
    half = sparse.csr_matrix(counts, copy=True)
    half.sort_indices()
    half.data = np.random.default_rng(seed).binomial(half.data.astype(np.int64), 0.5).astype(half.dtype)
    half.eliminate_zeros()
    return half
