"""Simulated cells, as counts and as logarithms, for tests that fill an AnnData in odd ways."""

import anndata
import numpy as np
from scipy import sparse

from support.planted import typed_counts

FRAME = typed_counts(120, 100)[0]
COUNTS = sparse.csr_matrix(FRAME.to_numpy(np.float32))
LOGS = COUNTS.multiply(1e4 / COUNTS.sum(axis=1)).tocsr().log1p()


def cells_with(X=COUNTS, **fields):
    """Return the cells and genes of FRAME with this matrix, and any other fields."""
    return anndata.AnnData(X.copy(), FRAME[[]], FRAME.T[[]], **fields)


def has_the_counts(adata):
    """Tell whether an AnnData has the names and the values of FRAME."""
    return adata.to_df().equals(FRAME.astype(np.float32))
