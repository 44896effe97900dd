"""Telling cells from the empty droplets of a raw matrix, by the histogram of their log totals.

A *barcode* is a row of the matrix, and its *total*, or depth, is the sum of its counts. A *raw*
matrix has a row for every droplet, and a *filtered* one for the cells alone. The limits below are
empirical.
"""

import numpy as np
from scipy import sparse

from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.rmt import marchenko_pastur

# Cells are few, but hold much of the counts. The typical cell is the barcode below which this share
# of all counts lies.
COUNTS_BELOW_TYPICAL_CELL = 0.75
# No filtered matrix has half of its barcodes under this total, beside far deeper ones.
MOST_IN_A_TYPICAL_EMPTY = 100
# The cut is never put above about this total.
MOST_IN_ANY_EMPTY = 1000
# A typical cell has at least this many times the counts of a typical empty droplet, ...
DEPTH_RATIO = 10
# ... and this many times those at the cut.
DEPTH_RATIO_AT_CUT = 3
# A typical cell with fewer counts than this cannot be told from an empty droplet.
LEAST_CELL_DEPTH = 200

# The width of the histogram's bins in powers of ten, and the weights that smooth it.
BIN_WIDTH = 0.05
SMOOTHING = (1, 2, 3, 2, 1)
# A difference of smoothed counts is taken for chance up to √(DIP_VARIANCE · a count). A smoothed
# count has a variance of about twice itself, so that is three of its standard deviations.
DIP_VARIANCE = 20
# Without a dip, a matrix is still raw if over NEAR_ZERO_SHARE of its totals are NEAR_ZERO or less.
NEAR_ZERO = 2
NEAR_ZERO_SHARE = 0.3

# Cell types are looked for in at most this many barcodes, if their median total reaches this, ...
MOST_COMPARED = 2000
LEAST_COMPARED_DEPTH = 10
# ... and in the genes that at least this share of them detect, and as many lack.
LEAST_DETECTED_SHARE = 0.05
# Cell types lift the second eigenvalue to this multiple of the largest that noise gives. The first
# would not do, since the ambient RNA of two joined samples differs too.
CELL_TYPE_EIGENVALUE = 1.5
LEAST_FOR_QUARTILES = 3  # barcodes, so that one lies between them


def cells_among(
    counts: Chunks, totals: Array, min_counts: float | None = None
) -> tuple[Array, str]:
    """Return the mask of the barcodes that are cells, and a notice, which is empty if all are.

    `min_counts` takes the place of `empty_droplet_cutoff`.
    """
    cutoff = empty_droplet_cutoff(counts, totals) if min_counts is None else min_counts
    is_cell = totals >= cutoff
    if is_cell.all():
        return is_cell, ""
    outcome = (
        f"Kept the {is_cell.sum():,} of {totals.size:,} barcodes "
        f"with {np.ceil(cutoff):,.0f} counts or more."
    )
    if min_counts is not None:
        return is_cell, outcome
    if totals[~is_cell].any():
        cause = "This is a raw matrix, of mostly empty droplets."
    else:
        cause = f"{np.sum(~is_cell):,} barcodes are empty: they have no count at all."
    return is_cell, f"{cause} {outcome}"


def empty_droplet_cutoff(counts: Chunks, totals: Array) -> float:
    """Return the total below which a barcode is empty, or 0 if most barcodes are not empty.

    On a panel of genes, shallow cells beside one deep type have the totals of a raw matrix. But
    empty droplets are all drawn from the same ambient RNA, and so have no cell types.
    """
    cutoff = cutoff_by_totals(totals)
    if cutoff and _have_cell_types(counts, totals, among=totals < cutoff):
        return 0.0
    return cutoff


def _have_cell_types(counts: Chunks, totals: Array, among: Array) -> bool:
    """Return whether the typical barcodes of a mask differ, beyond chance, in what they detect."""
    if among.sum() < LEAST_FOR_QUARTILES:
        return False
    low, median, high = np.quantile(totals[among], [0.25, 0.5, 0.75])
    if median < LEAST_COMPARED_DEPTH:
        return False
    typical = np.flatnonzero(among & (totals >= low) & (totals <= high))
    is_compared = np.zeros_like(among)
    is_compared[np.random.default_rng(0).permutation(typical)[:MOST_COMPARED]] = True
    is_detected = sparse.csr_matrix(counts.cells(is_compared).load()) > 0

    shares = is_detected.getnnz(axis=0) / is_compared.sum()
    genes = np.minimum(shares, 1 - shares) >= LEAST_DETECTED_SHARE
    if genes.sum() < 2:
        return False
    detected = is_detected[:, genes].toarray()
    n_barcodes, n_genes = detected.shape
    by_depth_alone = np.outer(detected.sum(axis=1), detected.sum(axis=0)) / detected.sum()
    residuals = (detected - by_depth_alone) / detected.std(axis=0)
    eigenvalues = np.linalg.eigvalsh(residuals.T @ residuals / n_barcodes)  # ascending
    _, noise_edge = marchenko_pastur.edges(n_genes / n_barcodes)
    return bool(eigenvalues[-2] > CELL_TYPE_EIGENVALUE * noise_edge)


def cutoff_by_totals(totals: Array) -> float:
    """Return the cut between empty droplets and cells that the totals suggest, or else 0.

    The cut is at the thinnest point of the histogram between the empty droplets and the cells. The
    result is also 0 where the cells are too shallow to be told from droplets, or form one crowd.
    """
    cell_depth = _typical_cell_depth(totals)
    if cell_depth < LEAST_CELL_DEPTH:
        return 0.0
    typical_empty = min(MOST_IN_A_TYPICAL_EMPTY, cell_depth / DEPTH_RATIO)
    if np.median(totals) >= typical_empty:
        return 0.0

    histogram = np.bincount(_bin_of(totals))
    overhang = len(SMOOTHING) // 2  # the bins that smoothing adds at each end
    density = np.convolve(histogram, SMOOTHING)[overhang:-overhang]
    # The last bins in which empty droplets, and the cut, are looked for.
    highest_crowd = _bin_of(min(cell_depth / DEPTH_RATIO, MOST_IN_ANY_EMPTY))
    highest_cut = _bin_of(min(cell_depth / DEPTH_RATIO_AT_CUT, MOST_IN_ANY_EMPTY))

    def thinnest_from(start: int) -> int:
        return start + int(np.argmin(density[start : highest_cut + 1]))

    # 1. Cut above the last *crowd*: a bin far below the cells that is as full as their fullest.
    crowds = np.flatnonzero(density[: highest_crowd + 1] >= density[highest_cut:].max())
    cut = thinnest_from(int(crowds[-1]) if crowds.size else 0)

    # 2. A lesser hump of empty droplets may still lie above that cut, as when most barcodes have
    # no count at all. If it stands clear of the cells, cut above it too.
    above_cut = density[cut : _bin_of(typical_empty) + 1]
    if above_cut.size:
        hump = cut + int(np.argmax(above_cut))
        valley = thinnest_from(hump)
        if _is_dip(peak=density[hump], valley=density[valley], noisy=density[hump]):
            cut = valley

    # 3. Shallow spatial bins, or cells of widely differing depth, are all one crowd. They have
    # neither a dip below the cells, nor a heap of totals near zero.
    has_dip = _is_dip(peak=density[cut:].max(), valley=density[cut], noisy=density[cut])
    has_heap_near_zero = np.mean(totals <= NEAR_ZERO) > NEAR_ZERO_SHARE
    if not (has_dip or has_heap_near_zero):
        return 0.0
    return float(10 ** (BIN_WIDTH * (cut + 0.5)))  # the middle of that bin


def _is_dip(peak: float, valley: float, noisy: float) -> bool:
    """Return whether `valley` is under half of `peak`, by more than chance.

    All three are smoothed counts of barcodes. `noisy` is the one whose noise measures that chance.
    The peak's is the larger, and so the stricter test, which suits a hump that may be chance.
    """
    return bool(peak - 2 * valley > np.sqrt(DIP_VARIANCE * noisy))


def _typical_cell_depth(totals: Array) -> float:
    """Return the total of a typical cell, or 0 if there are no counts."""
    ascending = np.sort(totals[totals > 0])
    if ascending.size == 0:
        return 0.0
    place = np.searchsorted(np.cumsum(ascending), COUNTS_BELOW_TYPICAL_CELL * ascending.sum())
    return float(ascending[place])


def _bin_of(totals: Array | float) -> Array:
    """Return the histogram's bin for each total. The first bin starts at 1, and takes 0 too."""
    return (np.log10(np.maximum(totals, 1)) / BIN_WIDTH).astype(int)
