"""From counts to log-normalised variable genes, in memory or a chunk of cells at a time."""

from functools import partial

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.common.progress import stage
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, scaled, squared, stored_values, with_values
from rmtspca.preprocessing.genes import (
    TARGET_TOTAL,
    highest,
    normalised_dispersions,
    variable_genes,
)


def log_normalised(counts: Matrix, counted: Array, total: float = TARGET_TOTAL) -> Matrix:
    """Return log(1 + x), after scaling each cell to hold `total` in the genes that `counted` marks.

    A cell with no count in those genes becomes all zero.
    """
    depths = counts @ counted.astype(np.float64)
    cell_scale = np.divide(total, depths, out=np.zeros_like(depths), where=depths > 0)
    X = scaled(counts, cell_scale, np.ones(counts.shape[1]))
    return with_values(X, np.log1p(stored_values(X)).astype(np.float32))


def log_normalised_chunks(counts: Chunks, counted: Array) -> Chunks:
    """Apply `log_normalised`: at once to counts in memory, and else to each chunk as it is read."""
    logs = counts.then(partial(log_normalised, counted=counted))
    return Chunks.whole(logs.load()) if counts.is_in_memory else logs


def most_variable(X: Chunks, usable: Array, count: int, flavor: str) -> Array:
    """Return the mask, over all genes, of the `count` most variable among the `usable` ones.

    X holds counts for the flavor "seurat_v3", and logarithms for "seurat".
    """
    stage("selecting genes")
    candidates = X.genes(usable)
    selected = np.zeros(usable.size, dtype=bool)
    if X.is_in_memory:
        selected[usable] = variable_genes(candidates.load(), count, flavor)
    elif flavor == "seurat_v3":
        selected[usable] = variable_genes(_sample_in_memory(candidates), count, flavor)
    else:
        selected[np.flatnonzero(usable)[_most_dispersed(candidates, count)]] = True
    return selected


def _sample_in_memory(X: Chunks) -> Matrix:
    """Load a sample of the cells, with a warning if it is not all of them."""
    sampled = sampled_cells(X.shape[0])
    if not sampled.all():
        warn(
            "The cells are not in memory, so seurat_v3 ranks the genes on "
            f"{sampled.sum():,} of them."
        )
    return X.cells(sampled).load()


def _most_dispersed(logs: Chunks, count: int) -> Array:
    """Return the positions of the genes that the flavor "seurat" selects, in one pass."""
    n_cells, n_genes = logs.shape
    if count > n_genes:
        warn(
            f"{count:,} variable genes were asked for, but only {n_genes:,} are usable. "
            "All are used."
        )
    sums, sums_of_squares = logs.total(_unlogged_sums)
    means = sums / n_cells
    variances = (sums_of_squares / n_cells - means**2) * n_cells / (n_cells - 1)
    return highest(normalised_dispersions(means, variances), count)


def _unlogged_sums(logs: Matrix) -> tuple[Array, Array]:
    """Undo log(1 + x), and return each gene's sum of x and its sum of x²."""
    X = with_values(logs, np.expm1(stored_values(logs)))
    ones = np.ones(logs.shape[0])
    return X.T @ ones, squared(X).T @ ones
