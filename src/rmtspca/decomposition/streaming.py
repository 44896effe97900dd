"""Biwhitening and the Gram matrix of cells that do not fit in memory, in a few passes over them.

A cell's scale follows from its own row and the gene scales, so nothing is kept for each cell.
"""

import warnings
from itertools import count

import numpy as np

from rmtspca.common.errors import InputError, RMTWarning, warn
from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import (
    MIN_CELLS,
    OVERFLOW,
    balance,
    drop_constant,
    require_size,
    warn_about_constant,
)
from rmtspca.decomposition.problem import Decomposition, GramProblem, sampled_cells
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.anderson import Anderson
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import Array, Matrix, dense, detected_in, scaled, squared, varies

TOLERANCE, MOST_PASSES = 2e-4, 60
GRAMS_AT_ONCE = 12  # in the workers, in the tree of sums, and in the reduction to tridiagonal form


def streamed_problem(X: Chunks, margin: float | None, weak: int = 0) -> GramProblem:
    """For more cells than genes. The decomposition's `cell_scale` only marks the cells that were used."""
    require_size(X, "X has")
    way_out = "Select fewer genes (2,000 variable genes is usual)."
    require_memory(4.0 * GRAMS_AT_ONCE * X.n_genes**2, f"Fitting {X.n_genes:,} genes", way_out)
    stage("pass 1, finding constant genes")
    lowest, highest, detected, used = X.total(_survey)
    genes, cells = np.min(lowest, axis=0) < np.max(highest, axis=0), np.concatenate(used)
    X = X.cells(cells).genes(genes)
    require_size(X, "without its constant cells and genes X has")
    warn_about_constant(cells, genes)
    stage("pass 2, sampling cells")
    sample = X.cells(sampled_cells(X.shape[0])).load()

    unnormalised, means = _balanced(X, _first_guess(sample))
    gene_scale = unnormalised / _geometric_mean(unnormalised)
    stage("summing the Gram matrix")
    gram, sums, scales = X.total(_gram_part, unnormalised, means)
    cell_part, n_cells = np.concatenate(scales), X.shape[0]
    shift, means = sums / n_cells - means, sums / n_cells
    gram = np.asfortranarray(gram) - (n_cells * np.outer(shift, shift)).astype(np.float32).T

    stage("finding the eigenvalues")
    spectrum = Spectrum.of_gram(gram, means, n_cells)
    noise_level = spectrum.noise_variance() ** 0.5
    cell_scale, all_scales = np.zeros(cells.size), np.zeros(genes.size)
    cell_scale[cells], all_scales[genes] = (
        np.maximum(cell_part / noise_level, np.finfo(float).tiny),
        gene_scale,
    )
    decomposition = Decomposition.read_off(
        spectrum, cell_scale, all_scales, noise_level, margin, weak
    )
    sample = scaled(sample, cell_scale[cells][sampled_cells(n_cells)], gene_scale)
    return GramProblem(
        decomposition,
        mirrored(gram) / np.float32(noise_level**2),
        means / noise_level,
        detected[genes],
        sample,
    )


def _survey(X: Matrix) -> tuple[list[Array], list[Array], Array, list[Array]]:
    if not (used := varies(X, axis=1)).any():
        return [], [], np.zeros(X.shape[1], dtype=int), [used]
    X = X if used.all() else X[used]
    # Two values of each gene are enough to tell later whether it is constant over all the chunks.
    first = dense(X[:1]).ravel()
    return [np.where(varies(X, axis=0), -np.inf, first)], [first], detected_in(X), [used]


def _first_guess(sample: Matrix) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RMTWarning)  # a rare gene may be missing from the sample
        X, _, genes = (
            drop_constant(sample)
            if varies(sample, axis=1).sum() >= MIN_CELLS
            else (None, None, None)
        )
        if X is None:
            return np.ones(sample.shape[1])
        found = balance(X, 1e-3, 100)[1]
    guess = np.full(sample.shape[1], found.max())
    guess[genes] = found
    return guess


def _balanced(X: Chunks, start: Array) -> tuple[Array, Array]:
    """The fixed point of `balance`, as gene scales that still hold their drift, with the scaled genes' means."""
    point, mixer, n_cells = np.log(start), Anderson(), X.shape[0]
    for passes in count(1):
        stage(f"biwhitening, pass {passes}")
        sums, squares = X.total(_gene_sums, np.exp(point))
        means = np.exp(point - point.mean()) * sums / n_cells
        with np.errstate(all="ignore"):
            image = np.log(n_cells * (1 + means**2) / squares) / 2
        if not np.isfinite(change := np.abs(image - point).max()):
            raise InputError(OVERFLOW)
        if change < TOLERANCE or passes == MOST_PASSES:
            break
        point = mixer.next(point, image)
    if change >= TOLERANCE:
        warn(
            f"Biwhitening stopped after {passes} passes, with scales still changing by {change:.1g}. Filter rare genes."
        )
    return np.exp(image), means


def _cell_scales(X: Matrix, squares: Matrix, unnormalised: Array) -> Array:
    """The scale at which a cell's own equation in `balance` holds."""
    drift, n_genes = _geometric_mean(unnormalised), X.shape[1]
    mean_square, mean = (
        squares @ (unnormalised / drift) ** 2 / n_genes,
        X @ (unnormalised / drift) / n_genes,
    )
    variance = np.maximum(mean_square - (drift * mean) ** 2, 0.1 * (mean_square - mean**2))
    usable = variance > 1e-12 * mean_square
    return np.where(usable, 1 / np.sqrt(np.where(usable, variance, 1)), 0)


def _gene_sums(X: Matrix, unnormalised: Array) -> tuple[Array, Array]:
    X, squares = X.astype(np.float64), squared(X)
    cell_scale = _cell_scales(X, squares, unnormalised)
    return X.T @ cell_scale, squares.T @ cell_scale**2


def _gram_part(X: Matrix, unnormalised: Array, means: Array) -> tuple[Array, Array, list[Array]]:
    """Centred on means that are nearly right, so that single precision loses nothing."""
    cell_scale = _cell_scales(X, squared(X), unnormalised)
    Z = scaled(X, cell_scale, unnormalised / _geometric_mean(unnormalised))
    return centred_gram(Z, means, True, np.float32), Z.T @ np.ones(X.shape[0]), [cell_scale]


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.mean(np.log(values))))
