"""Telling cells from the empty droplets of a raw matrix."""

import numpy as np

from rmtspca.linalg.matrices import Array

MOST_IN_A_TYPICAL_EMPTY = (
    100  # counts; no filtered matrix has half of its barcodes below this beside far deeper ones
)
MOST_IN_ANY_EMPTY = 1000
DEPTH_RATIO = 10  # of a typical cell to an empty droplet, at the least
FEWEST_IN_A_CELL, NEAR_ZERO_SHARE = 20, 0.3
BIN = 0.05  # in powers of ten


def empty_droplet_cutoff(totals: Array) -> float:
    """The total count below which a barcode is empty, or 0 if the matrix is not mostly empty droplets.

    The cut lies at the thinnest point between the cells and the first crowd of barcodes far below them.
    """
    ordered = np.sort(totals[totals > 0])
    if not ordered.size:
        return 0.0
    # Cells are few, but they hold much of the counts.
    cell_depth = float(ordered[np.searchsorted(np.cumsum(ordered), 0.75 * ordered.sum())])
    if np.median(totals) >= min(MOST_IN_A_TYPICAL_EMPTY, cell_depth / DEPTH_RATIO):
        return 0.0
    bins = (np.log10(np.maximum(totals, 1)) / BIN).astype(int)
    density = np.convolve(np.bincount(bins), [1, 2, 3, 2, 1])[2:-2]
    reach, top = (
        int(np.log10(max(min(cell_depth / ratio, MOST_IN_ANY_EMPTY), 1)) / BIN)
        for ratio in (DEPTH_RATIO, 3)
    )
    cells_peak = density[top:].max()
    crowd = max(np.flatnonzero(density[: reach + 1] >= cells_peak), default=0)
    thinnest = crowd + int(np.argmin(density[crowd : top + 1]))
    # Shallow bins or cells of widely differing depth are one crowd, with neither a dip nor a heap of near-zero totals.
    dip = density[thinnest:].max() - 2 * density[thinnest]
    has_dip = dip > np.sqrt(20 * density[thinnest])
    if cell_depth < DEPTH_RATIO * FEWEST_IN_A_CELL or not (
        has_dip or np.mean(totals <= 2) > NEAR_ZERO_SHARE
    ):
        return 0.0
    return float(10 ** (BIN * (thinnest + 0.5)))


def cells_among(totals: Array, min_counts: float | None = None) -> tuple[Array, str]:
    """Which barcodes are cells, and a notice if some are not. `min_counts` takes the place of the judgement."""
    cutoff = empty_droplet_cutoff(totals) if min_counts is None else min_counts
    is_cell = totals >= cutoff
    if is_cell.all():
        return is_cell, ""
    cause = "This is a raw matrix, of mostly empty droplets. " if min_counts is None else ""
    if cause and not totals[~is_cell].any():
        cause = f"{np.sum(~is_cell):,} barcodes are empty: they have no count at all. "
    return (
        is_cell,
        f"{cause}Kept the {is_cell.sum():,} of {totals.size:,} barcodes with {np.ceil(cutoff):,.0f} counts or more.",
    )
