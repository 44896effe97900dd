"""Biwhitening: scaling cells and genes until the noise follows the Marchenko–Pastur law (Algorithm 1)."""

from typing import Any, NamedTuple

import numpy as np

from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import stage, working
from rmtspca.decomposition.copies import Copies
from rmtspca.decomposition.footprint import require_fit_memory
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.anderson import Anderson
from rmtspca.linalg.matrices import Array, Matrix, as_matrix, scaled, squared, varies
from rmtspca.linalg.moments import moments_of

MIN_CELLS = 10
MIN_GENES = 2
OVERFLOW = (
    "Biwhitening overflowed: the values are too extreme, or X falls into blocks that share almost no genes. "
    "Filter rare genes and near-empty cells."
)


class Biwhitened(NamedTuple):
    """The scales of the cells and genes that vary, with the spectrum that set the noise level."""

    cells: Array  # masks over the input
    genes: Array
    cell_scale: Array  # over the whole input, and 0 outside the masks
    gene_scale: Array
    noise_level: float  # σ, by which cell_scale has been divided
    spectrum: Spectrum  # of the masked matrix, before the division by σ


def biwhiten(X: Any, *, tol: float = 1e-6, max_iter: int = 1000) -> tuple[Array, Array]:
    """Find c and d such that the noise in diag(c) · X · diag(d) has unit variance in every cell and gene.

    X is cells × genes, dense or sparse, and is neither changed nor made dense. The gene scales d have
    geometric mean 1. Constant cells and genes cannot be scaled: they get 0, with a warning.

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
        result = biwhiten_with_spectrum(copies.dropped_from(X), tol=tol, max_iter=max_iter)
    return copies.on_all_cells(result.cell_scale), result.gene_scale


def biwhiten_with_spectrum(
    X: Matrix, *, tol: float = 1e-6, max_iter: int = 1000, keep_gram: bool = False
) -> Biwhitened:
    require_size(X, "X has")
    require_fit_memory(X)
    stage("biwhitening")
    X, cells, genes = drop_constant(X)
    cell_part, gene_part = balance(X, tol, max_iter)
    stage("finding the eigenvalues")
    spectrum = Spectrum(scaled(X, cell_part, gene_part), keep_gram)
    noise_level = spectrum.noise_variance() ** 0.5
    cell_scale, gene_scale = np.zeros(cells.size), np.zeros(genes.size)
    cell_scale[cells], gene_scale[genes] = cell_part / noise_level, gene_part
    return Biwhitened(cells, genes, cell_scale, gene_scale, noise_level, spectrum)


def scale_cells(X: Matrix, gene_scale: Array, noise_level: float) -> Array:
    """The scale of any cell x, given fitted gene scales: 1/(σ · the spread of x·d). Without spread, 0."""
    n_genes = np.count_nonzero(gene_scale)
    mean_square = squared(X) @ gene_scale**2 / n_genes
    variance = mean_square - (X @ gene_scale / n_genes) ** 2
    usable = variance > 1e-12 * mean_square
    return np.where(usable, 1 / (noise_level * np.sqrt(np.where(usable, variance, 1))), 0)


def require_size(X: Any, subject: str) -> None:
    n_cells, n_genes = X.shape
    if n_cells < MIN_CELLS:
        raise InputError(
            f"Too few cells: {subject} {n_cells} sample(s), and the method needs {MIN_CELLS}."
        )
    if n_genes < MIN_GENES:
        raise InputError(  # in the words that scikit-learn's checks look for
            f"Too few genes: {subject} {n_genes} feature(s) (shape={X.shape}) "
            f"while a minimum of {MIN_GENES} is required."
        )


def drop_constant(X: Matrix) -> tuple[Matrix, Array, Array]:
    cells, genes = np.ones(X.shape[0], dtype=bool), np.ones(X.shape[1], dtype=bool)
    # Dropping a cell can leave a gene constant, and the other way round.
    while True:
        if not (varying := varies(X, axis=0)).all():
            X, genes[genes.copy()] = X[:, varying], varying
        elif not (varying := varies(X, axis=1)).all():
            X, cells[cells.copy()] = X[varying], varying
        else:
            break
        require_size(X, "without its constant cells and genes X has")
    warn_about_constant(cells, genes)
    return X, cells, genes


def warn_about_constant(cells: Array, genes: Array) -> None:
    if not genes.all():
        warn(
            f"{np.sum(~genes)} gene(s) are all zero or constant. They get a zero scale and zero loadings."
        )
    if not cells.all():
        warn(f"{np.sum(~cells)} cell(s) are all zero or constant. They take no part in the fit.")


def balance(X: Matrix, tol: float, max_iter: int) -> tuple[Array, Array]:
    """Sinkhorn–Knopp scaling of X², with targets that move with the means."""
    n_cells, n_genes = X.shape
    cell_scale, gene_scale = np.ones(n_cells), np.ones(n_genes)
    with np.errstate(all="ignore"):  # an overflow is reported below, once
        (of_cells, of_genes), mixer = moments_of(X), Anderson()
        # Starting from the data's own unit makes the path independent of it.
        cell_scale /= np.sqrt(of_cells(gene_scale)[1].sum() / (n_cells * n_genes))
        for _ in range(max_iter):
            sums, squares = of_genes(cell_scale)
            new_genes = np.sqrt(n_cells * (1 + (gene_scale * sums / n_cells) ** 2) / squares)
            sums, squares = of_cells(new_genes)
            new_cells = np.sqrt(n_genes * (1 + (cell_scale * sums / n_genes) ** 2) / squares)
            # Row and column targets disagree slightly, so only the outer product of the scales converges.
            drift = np.exp(np.mean(np.log(new_genes)))
            new_cells, new_genes = new_cells * drift, new_genes / drift
            point, image = (
                np.log(np.concatenate(pair))
                for pair in ((cell_scale, gene_scale), (new_cells, new_genes))
            )
            if (change := np.abs(image - point).max()) < tol:
                return new_cells, new_genes
            if not np.isfinite(point := mixer.next(point, image)).all():
                raise InputError(OVERFLOW)
            cell_scale, gene_scale = np.split(np.exp(point), [n_cells])
    warn(
        f"Biwhitening stopped at its cap of {max_iter} iterations, with scales still changing by "
        f"{change:.1g}. Filter rare genes and near-empty cells."
    )
    return cell_scale, gene_scale
