"""Dropping the empty droplets of a raw matrix."""

import anndata
import numpy as np

from rmtspca.common.errors import warn
from rmtspca.io.anndata_parts import kind_in, matrix_of
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.droplets import cells_among
from rmtspca.preprocessing.filters import Survey
from rmtspca.tools.arguments import require_anndata, result_for


def drop_empty_droplets(
    adata: anndata.AnnData,
    *,
    min_counts: float | None = None,
    min_genes: int | None = None,
    layer: str | None = None,
) -> anndata.AnnData:
    """Return the cells of a raw matrix of counts.

    Do this before filtering genes by the share of cells that show them, or the empty droplets
    count as cells.

    Parameters
    ----------
    adata
        Counts of all barcodes.
    min_counts
        The least total count of a cell. By default it is the thinnest point between the cells and
        the empty droplets. Log-normalised values have lost their totals, so for those it is the
        least number of detected genes.
    min_genes
        Also drop the cells with fewer detected genes than this.
    layer
        The layer that holds the counts, in place of `X`.

    Returns
    -------
    anndata.AnnData
        A copy with the cells alone, or `adata` itself if nothing is dropped.
    """
    require_anndata(adata, "drop_empty_droplets")
    if not adata.n_obs:
        return adata
    values = matrix_of(adata, layer)
    survey = Survey.of(values)
    # Logarithms have lost the total, so there the number of genes stands for it.
    depths = survey.genes_detected if kind_in(values) == "log_normalised" else survey.totals
    is_cell, notice = cells_among(values, depths, min_counts)
    if notice:
        warn(f"{notice} Set `min_counts` to choose." if min_counts is None else notice)
    if min_genes is not None:
        is_cell = _without_shallow_cells(is_cell, survey.genes_detected, min_genes)
    return adata if is_cell.all() else result_for(adata[is_cell], copy=True)


def _without_shallow_cells(is_cell: Array, genes_detected: Array, min_genes: int) -> Array:
    """Return the mask of the cells with `min_genes` genes or more, and warn of the others."""
    is_deep = genes_detected >= min_genes
    n_shallow = np.sum(is_cell & ~is_deep)
    if n_shallow:
        warn(f"{n_shallow:,} cell(s) with under {min_genes} genes are left out. See `min_genes`.")
    return is_cell & is_deep
