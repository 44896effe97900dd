"""Biwhitening: scaling cells and genes until the noise follows the Marchenko–Pastur law.

This is the paper's Algorithm 1. For n cells and p genes, it finds a scale c for each cell and a
scale d for each gene, and gives Z = diag(c) · X · diag(d). In this file Z is not yet centred, i
counts the cells and j the genes. To *balance* is to give every cell and gene unit variance. Signal
is part of that variance, so c is then divided by the *noise level* σ, the spread of the noise
alone.
"""

from typing import Any, NamedTuple

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.copies import Copies
from rmtspca.decomposition.footprint import require_fit_memory
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.anderson import Anderson
from rmtspca.linalg.matrices import (
    Array,
    Matrix,
    as_matrix,
    geometric_mean,
    scaled,
    spread_over,
    squared,
    varies,
)
from rmtspca.linalg.moments import AnyMoments, moments_of

# With fewer cells or genes there is too little spectrum to take a median of.
MIN_CELLS = 10
MIN_GENES = 2
# A variance under this share of the mean square is what rounding leaves of a constant.
ROUNDING_VARIANCE = 1e-12

OVERFLOW = (
    "Biwhitening overflowed: the values are too extreme, or X falls into blocks that share almost "
    "no genes. Filter rare genes and near-empty cells."
)


class Scaling(NamedTuple):
    """The scales of a matrix's cells and genes, and the spectrum that set its noise level."""

    cell_scale: Array  # c, and 0 for a constant cell
    gene_scale: Array  # d, and 0 for a constant gene
    noise_level: float  # σ, by which c has been divided
    spectrum: Spectrum  # of the cells and genes that vary, before that division


class Varying(NamedTuple):
    """A matrix without its constant cells and genes, and the masks of those that are left."""

    matrix: Matrix
    cells: Array
    genes: Array


def biwhiten(X: Any, *, tol: float = 1e-6, max_iter: int = 1000) -> tuple[Array, Array]:
    """Find the scales c and d that give the noise in diag(c) · X · diag(d) unit variance.

    That variance holds in every cell and every gene. Constant cells and genes cannot be scaled:
    they get 0, with a warning. A cell that is an exact copy of another gets the other's scale.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_cells, n_genes)
        It is neither changed nor made dense.
    tol : float
        The iteration ends when no scale changes by more than this share.
    max_iter : int
        The most iterations.

    Returns
    -------
    cell_scale : ndarray of shape (n_cells,)
        The scales c.
    gene_scale : ndarray of shape (n_genes,)
        The scales d, whose geometric mean is 1.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 200)) * rng.uniform(0.5, 2, size=200)
    >>> cell_scale, gene_scale = biwhiten(X)
    >>> round(float((cell_scale[:, None] * X * gene_scale).var()), 1)
    1.0
    """
    X = as_matrix(X)
    copies = Copies.among(X)
    copies.report()
    with working():
        scaling = biwhiten_with_spectrum(copies.dropped_from(X), tol=tol, max_iter=max_iter)
    return copies.on_all_cells(scaling.cell_scale), scaling.gene_scale


def biwhiten_with_spectrum(
    X: Matrix, *, tol: float = 1e-6, max_iter: int = 1000, keep_gram: bool = False
) -> Scaling:
    """Balance the cells and genes of X, and set the noise level from the median eigenvalue.

    `tol` and `max_iter` are passed to `balance`, and `keep_gram` to `Spectrum.of`.
    """
    require_size(X)
    require_fit_memory(X)

    stage("biwhitening")
    varying = drop_constant(X)
    cell_scale, gene_scale = balance(varying.matrix, tol, max_iter)

    stage("finding the eigenvalues")
    spectrum = Spectrum.of(scaled(varying.matrix, cell_scale, gene_scale), keep_gram)
    noise_level = spectrum.noise_variance() ** 0.5
    return Scaling(
        cell_scale=spread_over(varying.cells, cell_scale / noise_level),
        gene_scale=spread_over(varying.genes, gene_scale),
        noise_level=noise_level,
        spectrum=spectrum,
    )


def balance(
    X: Matrix, tol: float, max_iter: int, start: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """Return the scales c and d that give each cell and each gene of Z unit variance.

    A variance is 1 where the mean square is 1 + mean². So this is Sinkhorn–Knopp scaling of the
    squared entries, with targets that move with the means. It alternates

        dⱼ² ← (1 + meanᵢ(Zᵢⱼ)²) / meanᵢ(cᵢ² Xᵢⱼ²),    cᵢ² ← (1 + meanⱼ(Zᵢⱼ)²) / meanⱼ(Xᵢⱼ² dⱼ²),

    and Anderson's method accelerates it, on their logarithms. `start` is a guess at c and d. It
    ends when no scale changes by more than the share `tol`, or warns after `max_iter` rounds.
    """
    n_cells, n_genes = X.shape
    accelerator = Anderson()
    with np.errstate(all="ignore"):  # an overflow is reported below, once
        moments = moments_of(X)
        cell_scale, gene_scale = start or _even_scales(moments, n_cells, n_genes)
        for _ in range(max_iter):
            new_gene_scale = _rescaled(gene_scale, moments.of_columns(cell_scale), n_cells)
            new_cell_scale = _rescaled(cell_scale, moments.of_rows(new_gene_scale), n_genes)
            # The two sets of targets disagree slightly, so c and d drift in opposite directions.
            # Moving a common factor from d to c takes that out, and leaves Z as it is.
            drift = geometric_mean(new_gene_scale)
            new_cell_scale *= drift
            new_gene_scale /= drift

            old_logs = np.log(np.concatenate([cell_scale, gene_scale]))
            new_logs = np.log(np.concatenate([new_cell_scale, new_gene_scale]))
            change = np.abs(new_logs - old_logs).max()
            if change < tol:
                return new_cell_scale, new_gene_scale

            next_logs = accelerator.next(old_logs, new_logs)
            if not np.isfinite(next_logs).all():
                raise InputError(OVERFLOW)
            cell_scale, gene_scale = np.split(np.exp(next_logs), [n_cells])
    warn(
        f"Biwhitening stopped at its cap of {max_iter} iterations, with scales still changing by "
        f"{change:.1g}. Filter rare genes and near-empty cells."
    )
    return cell_scale, gene_scale


def _even_scales(moments: AnyMoments, n_cells: int, n_genes: int) -> tuple[Array, Array]:
    """Return equal scales that give Z a mean square of 1, so that the data's unit plays no part."""
    gene_scale = np.ones(n_genes)
    _, squares = moments.of_rows(gene_scale)
    mean_square = squares.sum() / (n_cells * n_genes)
    return np.full(n_cells, 1 / np.sqrt(mean_square)), gene_scale


def _rescaled(scale: Array, moments: tuple[Array, Array], length: int) -> Array:
    """Return the next scales of all cells, or of all genes, by the formula of `balance`.

    `moments` has the sum and the sum of squares of each one's `length` values, before its `scale`.
    """
    sums, squares = moments
    means = scale * sums / length
    return np.sqrt(length * (1 + means**2) / squares)


def scale_cells(X: Matrix, gene_scale: Array, noise_level: float) -> Array:
    """Return the scale c of any cells, fitted or new, from the fitted gene scales d.

    For a cell x that is 1 / (σ · the standard deviation of its values xⱼdⱼ), or 0 if they are
    constant. Genes with a scale of 0 do not count.
    """
    n_genes = np.count_nonzero(gene_scale)
    means = X @ gene_scale / n_genes
    mean_squares = squared(X) @ gene_scale**2 / n_genes
    return inverse_spreads(mean_squares - means**2, mean_squares) / noise_level


def inverse_spreads(variances: Array, mean_squares: Array) -> Array:
    """Return 1 / √variance, and 0 where a variance is no more than rounding error."""
    has_spread = variances > ROUNDING_VARIANCE * mean_squares
    return spread_over(has_spread, 1 / np.sqrt(variances[has_spread]))


def biwhitened_scores(
    X: Matrix, gene_scale: Array, noise_level: float, gene_means: Array, basis: Array
) -> Array:
    """Return (diag(c) · X · diag(d) − gene_means) · basis: the scores of any cells.

    `basis` is genes × components, and `gene_means` are those of the fitted, scaled cells. The
    product is taken first, so that a sparse X stays sparse.
    """
    cell_scale = scale_cells(X, gene_scale, noise_level)
    return cell_scale[:, None] * (X @ (gene_scale[:, None] * basis)) - gene_means @ basis


def drop_constant(X: Matrix, cells_detected: Array | None = None) -> Varying:
    """Leave out the constant cells and genes of X, with a warning.

    `cells_detected` is the number of cells that detect each gene, if that is known.
    """
    cells = np.ones(X.shape[0], dtype=bool)
    genes = np.ones(X.shape[1], dtype=bool)
    # Dropping a cell can leave a gene constant, and the other way round.
    while True:
        gene_varies = varies(X, axis=0, n_nonzero=cells_detected)
        cells_detected = None  # it holds for the first round alone
        if not gene_varies.all():
            X = X[:, gene_varies]
            genes = spread_over(genes, gene_varies, bool)  # narrows the mask over all genes
        else:
            cell_varies = varies(X, axis=1)
            if cell_varies.all():
                break
            X = X[cell_varies]
            cells = spread_over(cells, cell_varies, bool)
        require_size(X, is_reduced=True)
    warn_about_constant(cells, genes)
    return Varying(matrix=X, cells=cells, genes=genes)


def warn_about_constant(cells: Array, genes: Array) -> None:
    """Warn if these masks of the varying cells and genes leave any out."""
    if not genes.all():
        warn(
            f"{np.sum(~genes)} gene(s) are all zero or constant. "
            "They get a zero scale and zero loadings."
        )
    if not cells.all():
        warn(f"{np.sum(~cells)} cell(s) are all zero or constant. They take no part in the fit.")


def require_size(X: Any, is_reduced: bool = False) -> None:
    """Raise an `InputError` if X is too small. `is_reduced` says that it lost its constant part."""
    n_cells, n_genes = X.shape
    subject = "without its constant cells and genes X" if is_reduced else "X"
    # "sample(s)" and "feature(s)" are the words that scikit-learn's checks look for.
    if n_cells < MIN_CELLS:
        raise InputError(
            f"Too few cells: {subject} has {n_cells} sample(s), and the method needs {MIN_CELLS}."
        )
    if n_genes < MIN_GENES:
        raise InputError(
            f"Too few genes: {subject} has {n_genes} feature(s) (shape={X.shape}) "
            f"while a minimum of {MIN_GENES} is required."
        )
