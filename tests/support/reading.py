"""A small table of counts that the readers' tests write in each format, and read back."""

import numpy as np
from scipy import sparse

from rmtspca import read_counts
from support.planted import typed_counts

FRAME, LABELS = typed_counts(30, 20)
LOGS = np.log1p(FRAME.div(FRAME.sum(axis=1), axis=0) * 100)


def assert_reads(path, expected=FRAME, **options):
    """Check that `read_counts` gives the names and values of a frame, and return its result."""
    adata = read_counts(path, **options)
    assert sparse.issparse(adata.X)
    assert list(adata.obs_names) == list(expected.index)
    assert list(adata.var_names) == list(expected.columns)
    np.testing.assert_allclose(adata.X.toarray(), expected, rtol=1e-6)
    return adata


def holds(adata, frame):
    """Tell whether an AnnData has just the names and the values of a frame, in any order."""
    in_order = adata.to_df().loc[frame.index, frame.columns]
    return adata.shape == frame.shape and np.array_equal(in_order, frame)
