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
    """log1p, after each cell has been scaled to hold `total` in the `counted` genes."""
    depths = counts @ counted.astype(np.float64)
    X = scaled(counts, total / np.where(depths > 0, depths, np.inf), np.ones(counts.shape[1]))
    return with_values(X, np.log1p(stored_values(X)).astype(np.float32))


def normalised(counts: Chunks, counted: Array, total: float = TARGET_TOTAL) -> Chunks:
    lazy = counts.then(partial(log_normalised, counted=counted, total=total))
    return Chunks.whole(lazy.load()) if counts.is_in_memory else lazy


def most_variable(X: Chunks, usable: Array, count: int, flavor: str) -> Array:
    """`variable_genes` among the usable ones, as a mask over all."""
    stage("selecting genes")
    X, selected = X.genes(usable), np.zeros(usable.size, dtype=bool)
    if X.is_in_memory or flavor == "seurat_v3":
        sampled = np.ones(X.shape[0], dtype=bool) if X.is_in_memory else sampled_cells(X.shape[0])
        if not sampled.all():
            warn(
                f"The cells are not in memory, so seurat_v3 ranks the genes on {sampled.sum():,} of them."
            )
        selected[usable] = variable_genes(X.cells(sampled).load(), count, flavor)
        return selected
    means, squares = (sums / X.shape[0] for sums in X.total(_unlogged_moments))
    scores = normalised_dispersions(means, (squares - means**2) * X.shape[0] / (X.shape[0] - 1))
    if count > usable.sum():
        warn(
            f"{count:,} variable genes were asked for, but only {usable.sum():,} are usable. All are used."
        )
    selected[np.flatnonzero(usable)[highest(scores, count)]] = True
    return selected


def _unlogged_moments(logs: Matrix) -> tuple[Array, Array]:
    X, ones = with_values(logs, np.expm1(stored_values(logs))), np.ones(logs.shape[0])
    return X.T @ ones, squared(X).T @ ones
