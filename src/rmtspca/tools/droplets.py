"""Dropping the empty droplets of a raw matrix."""

import anndata
import numpy as np

from rmtspca.common.errors import warn
from rmtspca.linalg.matrices import as_matrix
from rmtspca.preprocessing.droplets import cells_among


def drop_empty_droplets(
    adata: anndata.AnnData, *, min_counts: float | None = None
) -> anndata.AnnData:
    """The cells of a raw matrix of counts, as a copy. A matrix that is already filtered is returned as it is.

    Do this before filtering genes by the share of cells that show them, or the empty droplets count as cells.
    The cut is on a barcode's total count: by default the thinnest point between the cells and the empty droplets.
    """
    is_cell, notice = cells_among(as_matrix(adata.X) @ np.ones(adata.n_vars), min_counts)
    if notice:
        warn(f"{notice} Set `min_counts` to choose.")
    return adata[is_cell].copy() if notice else adata
