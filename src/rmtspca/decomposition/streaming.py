"""Biwhitening and the Gram matrix of cells that do not fit in memory, in a few passes over them.

A cell's scale follows from its own row and the gene scales, so the passes keep nothing for each
cell. At its fixed point, a round of `balance` takes the gene scales d, of geometric mean 1, to the
*drifted* scales r·d, and then divides them by the drift r. Its two updates are then the equations

    (r dⱼ)² = (1 + meanᵢ(Zᵢⱼ)²) / meanᵢ((cᵢ Xᵢⱼ)²),
    (cᵢ / r)² = (1 + meanⱼ(r Zᵢⱼ)²) / meanⱼ((r Xᵢⱼ dⱼ)²).

Here i counts the cells and j the genes, and Z = diag(c) · X · diag(d) is not yet centred. Each pass
solves the second equation for c, and uses the first to renew r·d.
"""

import warnings
from typing import NamedTuple

import numpy as np

from rmtspca.common.errors import InputError, RMTWarning, warn
from rmtspca.common.memory import require_memory
from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import (
    MIN_CELLS,
    OVERFLOW,
    Scaling,
    balance,
    drop_constant,
    inverse_spreads,
    require_size,
    warn_about_constant,
)
from rmtspca.decomposition.head_start import drifted_variances
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.sampling import sampled_cells
from rmtspca.decomposition.spectrum import Spectrum
from rmtspca.linalg.anderson import Anderson
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.gram import centred_gram, mirrored
from rmtspca.linalg.matrices import (
    Array,
    Matrix,
    detected_in,
    geometric_mean,
    scaled,
    spread_over,
    varies,
)
from rmtspca.linalg.moments import AnyMoments, moments_of

# The passes end when no gene's scale changes by more than this share, or at their cap.
TOLERANCE = 2e-4
MOST_PASSES = 60
# The same for the first guess, which is made on the sample and need only be rough.
GUESS_TOLERANCE = 1e-3
MOST_GUESS_ROUNDS = 100
# Twelve Gram matrices in single precision: in the workers, the tree of sums and the reduction.
BYTES_PER_GRAM_ENTRY = 48


class StreamedProblem(Problem):
    """A problem that holds the centred ZᵀZ, and only a sample of the cells in `uncentred`.

    The solvers need no more than that. Its `scores` are those of the sample.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        sample: Matrix,
        means: Array,
        gram: Array,
        cells_detected: Array,
    ) -> None:
        super().__init__(decomposition, sample, means)
        self._whole_gram = gram
        self.cells_detected = cells_detected
        self.gene_energies = np.diag(gram).astype(np.float64)

    def gram_dot(self, vectors: Array) -> Array:
        """Return ZᵀZ · vectors, in single precision."""
        # The matrix is symmetric and in Fortran order, and BLAS is quicker with its transpose.
        return self._whole_gram.T @ vectors.astype(np.float32, copy=False)

    def precise_gram_dot(self, vectors: Array) -> Array:
        """Return the same product, summed in double precision. ZᵀZ itself has only single."""
        return self._whole_gram @ vectors


class _Sums(NamedTuple):
    """What the last pass gives, before the division by the noise level."""

    gram: Array  # the lower triangle of ZᵀZ after centring, in Fortran order
    means: Array
    cell_scale: Array
    cells_detected: Array


def streamed_problem(
    X: Chunks, cells: Array, genes: Array, margin: float | None, weak: int
) -> StreamedProblem:
    """Biwhiten X and find its outliers, as `Problem.of` does.

    `cells` and `genes` mark those that vary, as a `FirstPass` finds them. Those cells must
    outnumber those genes. `margin` and `weak` are passed to `Decomposition.of`.
    """
    X = X.cells(cells).genes(genes)
    require_size(X, is_reduced=True)
    warn_about_constant(cells, genes)
    way_out = "Select fewer genes (2,000 variable genes is usual)."
    require_memory(BYTES_PER_GRAM_ENTRY * X.n_genes**2, f"Fitting {X.n_genes:,} genes", way_out)

    stage("pass 2, sampling cells")
    is_sampled = sampled_cells(X.shape[0])
    sample = X.cells(is_sampled).load()

    drifted_scale, rough_means = _balance_in_passes(X, _first_guess(sample))
    gene_scale = drifted_scale / geometric_mean(drifted_scale)

    stage("summing the Gram matrix")
    sums = _sum_gram(X, drifted_scale, rough_means)

    stage("finding the eigenvalues")
    spectrum = Spectrum(sums.gram.copy(order="F"), sums.means, X.shape[0])
    noise_level = spectrum.noise_variance() ** 0.5
    # A scale of 0 would mark a cell as left out, and these have all been counted.
    cell_scale = np.maximum(sums.cell_scale / noise_level, np.finfo(float).tiny)
    scaling = Scaling(
        cell_scale=spread_over(cells, cell_scale),
        gene_scale=spread_over(genes, gene_scale),
        noise_level=noise_level,
        spectrum=spectrum,
    )
    return StreamedProblem(
        decomposition=Decomposition.of(scaling, margin, weak),
        sample=scaled(sample, cell_scale[is_sampled], gene_scale),
        means=sums.means / noise_level,
        gram=mirrored(sums.gram) / np.float32(noise_level**2),
        cells_detected=sums.cells_detected,
    )


def _first_guess(sample: Matrix) -> Array:
    """Return the gene scales that balance the sample, or equal ones if too few of its cells vary.

    A gene that the sample lacks is a rare one, and gets the largest scale.
    """
    if varies(sample, axis=1).sum() < MIN_CELLS:
        return np.ones(sample.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RMTWarning)  # a rare gene may be missing from the sample
        varying = drop_constant(sample)
        _, gene_scale = balance(varying.matrix, GUESS_TOLERANCE, MOST_GUESS_ROUNDS)
    guess = np.full(sample.shape[1], gene_scale.max())
    guess[varying.genes] = gene_scale
    return guess


def _balance_in_passes(X: Chunks, start: Array) -> tuple[Array, Array]:
    """Return the drifted gene scales at the fixed point of `balance`, and the scaled genes' means.

    `start` is a guess at the gene scales. The iteration runs on the logarithms of r·d.
    """
    n_cells = X.shape[0]
    logs = np.log(start)
    accelerator = Anderson()
    for number in range(1, MOST_PASSES + 1):
        stage(f"biwhitening, pass {number}")
        sums, squares = X.total(_gene_moments, np.exp(logs))
        gene_scale = np.exp(logs - logs.mean())  # d, without the drift
        means = gene_scale * sums / n_cells  # of Z
        with np.errstate(all="ignore"):
            new_logs = np.log(n_cells * (1 + means**2) / squares) / 2  # the genes' equation
        change = np.abs(new_logs - logs).max()
        if not np.isfinite(change):
            raise InputError(OVERFLOW)
        if change < TOLERANCE:
            return np.exp(new_logs), means
        logs = accelerator.next(logs, new_logs)
    warn(
        f"Biwhitening stopped after {MOST_PASSES} passes, with scales still changing by "
        f"{change:.1g}. Filter rare genes."
    )
    return np.exp(new_logs), means


def _gene_moments(X: Matrix, drifted_scale: Array) -> tuple[Array, Array]:
    """Return each gene's sum and sum of squares in one chunk, once its cells are scaled."""
    moments = moments_of(X)
    return moments.of_columns(_cell_scales(moments, drifted_scale))


def _cell_scales(moments: AnyMoments, drifted_scale: Array) -> Array:
    """Return the scale c that solves each cell's equation.

    For a cell x, with M₁ = meanⱼ(xⱼdⱼ) and M₂ = meanⱼ((xⱼdⱼ)²), it reads c²·M₂ = 1 + (r·c·M₁)²,
    since r² cancels between c/r and the denominator. So c⁻² = M₂ − (r·M₁)².
    """
    drift = geometric_mean(drifted_scale)
    of_cells = moments.of_rows(drifted_scale / drift)
    variances, mean_squares = drifted_variances(of_cells, drifted_scale.size, drift)
    return inverse_spreads(variances, mean_squares)


def _sum_gram(X: Chunks, drifted_scale: Array, rough_means: Array) -> _Sums:
    """Sum the Gram matrix of the scaled, centred cells, in one pass.

    The chunks are centred on means that are nearly right, so that single precision loses nothing.
    The sum is then corrected for the small shift s to the true means, by taking off cells · s·sᵀ.
    """
    n_cells = X.shape[0]
    gram, gene_sums, cells_detected, cell_scales = X.total(
        _gram_of_chunk, drifted_scale, rough_means
    )
    means = gene_sums / n_cells
    shift = means - rough_means
    gram = np.asfortranarray(gram)
    gram -= (n_cells * np.outer(shift, shift)).astype(np.float32, order="F")
    return _Sums(
        gram=gram,
        means=means,
        cell_scale=np.concatenate(cell_scales),
        cells_detected=cells_detected,
    )


def _gram_of_chunk(
    X: Matrix, drifted_scale: Array, means: Array
) -> tuple[Array, Array, Array, list[Array]]:
    """Scale a chunk, and return its terms of `_sum_gram`. It is centred on `means`."""
    cell_scale = _cell_scales(moments_of(X), drifted_scale)
    Z = scaled(X, cell_scale, drifted_scale / geometric_mean(drifted_scale))
    gram = centred_gram(Z, means, of_genes=True, dtype=np.float32)
    # `Chunks.total` adds up arrays, and joins lists.
    return gram, Z.T @ np.ones(X.shape[0]), detected_in(X), [cell_scale]
