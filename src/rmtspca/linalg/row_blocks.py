"""Work on a CSR matrix in blocks of rows, which stay in the cache and go to separate threads.

The blocks depend on the matrix alone. So a sum over them is the same on any number of threads.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.threads import Result, in_parallel

# The stored values in a block. A product with so many takes a few times as long as handing it to a
# thread.
BLOCK_VALUES = 400_000


def row_blocks(indptr: Array) -> list[slice]:
    """Cut the rows into at least one block, each of about the same number of stored values."""
    # An even number keeps two threads equally busy.
    n_blocks = max(2 * round(indptr[-1] / (2 * BLOCK_VALUES)), 1)
    inner_cuts = np.searchsorted(indptr, np.arange(1, n_blocks) * (indptr[-1] / n_blocks))
    cuts = [0, *inner_cuts.tolist(), indptr.size - 1]
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def on_row_blocks(work: Callable[..., Result], X: Matrix, *per_row: Array) -> list[Result]:
    """Return `work(block, *rows)` for each block of X. `rows` are its part of the `per_row` arrays.

    A block shares its arrays with X, so `work` must not change them.
    """

    def work_on(rows: slice) -> Result:
        return work(_view_of_rows(X, rows), *(values[rows] for values in per_row))

    return in_parallel(work_on, row_blocks(X.indptr))


def _view_of_rows(X: Matrix, rows: slice) -> Matrix:
    """Return X[rows] without a copy, which SciPy's slicing and its constructor would both make."""
    indptr = X.indptr[rows.start : rows.stop + 1]
    entries = slice(indptr[0], indptr[-1])
    block = sparse.csr_matrix((indptr.size - 1, X.shape[1]), dtype=X.dtype)  # empty, of this shape
    block.data = X.data[entries]
    block.indices = X.indices[entries]
    block.indptr = indptr - indptr[0]
    return block
