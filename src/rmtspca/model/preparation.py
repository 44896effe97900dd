"""From counts to log-normalised variable genes, in memory or a chunk of cells at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, detected_in, scaled, squared, stored_values, with_values
from rmtspca.model.biwhitening import MIN_CELLS
from rmtspca.model.droplets import cells_among
from rmtspca.model.genes import TARGET_TOTAL, highest, least_cells, normalised_dispersions, variable_genes
from rmtspca.model.problem import sampled_cells


class Filtered(NamedTuple):
    cells: Array  # masks
    genes: Array


def filtered(X: Chunks, min_cell_percent: float, min_genes: int, min_counts: float | None, is_logged: bool) -> Filtered:
    """Cells first, so that barcodes with nothing in them do not count when the genes are judged."""
    stage("filtering cells and genes")
    totals, detected = map(np.concatenate, zip(*X.each(_of_each_cell, np.ones(X.n_genes), is_logged), strict=True))
    is_cell, notice = cells_among(totals, min_counts)
    if notice:
        warn(f"{notice} Set `min_counts` to choose.")
    cells, genes = is_cell & (detected > max(min_genes, 0)), np.zeros(X.n_genes, dtype=bool)
    if cells.any():
        genes = X.cells(cells).total(_seen)[0] > least_cells(int(cells.sum()), min_cell_percent)
        usable = [found for _, found in X.cells(cells).each(_of_each_cell, genes.astype(float), False)]
        cells[cells.copy()] = np.concatenate(usable) > max(min_genes, 0)
    if cells.sum() < MIN_CELLS:
        raise InputError(
            f"Too few cells: {cells.sum()} of {cells.size:,} have more than {min_genes} of the {genes.sum():,} usable "
            f"genes, and the method needs {MIN_CELLS}. See `min_genes` and `min_cell_percent`."
        )
    if shallow := np.sum(is_cell & ~cells):
        warn(f"{shallow:,} cell(s) with {min_genes} genes or fewer are left out. See `min_genes`.")
    return Filtered(cells, genes)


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
            warn(f"The cells are not in memory, so seurat_v3 ranks the genes on {sampled.sum():,} of them.")
        selected[usable] = variable_genes(X.cells(sampled).load(), count, flavor)
        return selected
    means, squares = (sums / X.shape[0] for sums in X.total(_unlogged_moments))
    scores = normalised_dispersions(means, (squares - means**2) * X.shape[0] / (X.shape[0] - 1))
    if count > usable.sum():
        warn(f"{count:,} variable genes were asked for, but only {usable.sum():,} are usable. All are used.")
    selected[np.flatnonzero(usable)[highest(scores, count)]] = True
    return selected


def _of_each_cell(X: Matrix, counted: Array, is_logged: bool) -> tuple[Array, Array]:
    """Its total, and its number of genes. Logarithms have lost the total, so there the genes stand for it."""
    detected = with_values(X, (stored_values(X) != 0).astype(np.float32)) @ counted
    return detected if is_logged else X @ counted, detected


def _seen(X: Matrix) -> tuple[Array]:
    return (detected_in(X).astype(np.int64),)


def _unlogged_moments(logs: Matrix) -> tuple[Array, Array]:
    X, ones = with_values(logs, np.expm1(stored_values(logs))), np.ones(logs.shape[0])
    return X.T @ ones, squared(X).T @ ones
