"""What a cell's depth alone does to the roots of its counts, and whether a fit found more.

A cell's *depth* is how many of its molecules were sequenced.
"""

import numpy as np
from scipy import linalg

from rmtspca.common.errors import warn
from rmtspca.decomposition.problem import Problem
from rmtspca.decomposition.scores import blind_to
from rmtspca.linalg.matrices import Array, Matrix, with_values
from rmtspca.linalg.row_blocks import on_row_blocks
from rmtspca.preprocessing.filters import smallest_values, without_zeros
from rmtspca.rmt import marchenko_pastur

CURVE_DEGREE = 4  # of the polynomial in log depth that stands for all that depth does
# Uneven depth widens the noise a little, as no pair of scales evens it out exactly. The
# factor is empirical.
ROOM_ABOVE_EDGE = 1.05
# A gradient with less than this share of its squared length off the mean cell is the mean cell.
LEAST_BEND = 1e-6


def depth_gradient(counts: Matrix, cell_scale: Array) -> Array:
    """Return how each gene's summed square root grows with log depth.

    Losing one of x molecules at random changes the root by √x − √(x − 1), and x molecules can be
    lost. So this is the sum over the cells of c·x(√x − √(x − 1)), where c is the `cell_scale`. One
    molecule is a cell's smallest value, however the counts were scaled.
    """
    return np.sum(on_row_blocks(_gradient_of_block, counts, cell_scale), axis=0)


def _gradient_of_block(counts: Matrix, cell_scale: Array) -> Array:
    """Return the terms of `depth_gradient` that a block of cells adds."""
    X = without_zeros(counts)
    one_molecule = smallest_values(X)
    # x (√x − √(x − 1)), in a form that subtracts no two close numbers.
    growth = X.data / (np.sqrt(X.data) + np.sqrt(X.data - one_molecule))
    return with_values(X, growth).T @ cell_scale


def blind_to_depth(projection: Array, mean: Array, gradient: Array) -> Array:
    """Return the projection less its parts along the mean cell and along the depth gradient.

    `projection` is genes × components, and the other two have a number for each gene.
    """
    projection = blind_to(mean, projection)
    # The part of the gradient that is off the mean cell. `blind_to` takes columns.
    bend = blind_to(mean, gradient[:, None]).ravel()
    if bend @ bend <= LEAST_BEND * (gradient @ gradient):
        return projection
    return blind_to(bend, projection)


def warn_if_only_depth(problem: Problem, genes_detected: Array) -> None:
    """Warn if no outlier is left once depth is regressed out of the scores.

    Each fitted cell's number of detected genes stands for its depth, as scaling leaves it alone.
    """
    if not problem.rank:
        return
    scores = problem.scores(problem.outlier_vectors)
    log_depths = np.log(genes_detected)
    standardised = (log_depths - log_depths.mean()) / (log_depths.std() or 1)
    # An orthonormal basis of the polynomials in log depth, over the cells.
    curves = linalg.orth(np.vander(standardised, CURVE_DEGREE + 1)).astype(scores.dtype)
    residuals = scores - curves @ (curves.T @ scores)
    largest_variance = np.linalg.eigvalsh(residuals.T @ residuals).max() / (problem.n_cells - 1)
    threshold = marchenko_pastur.outlier_threshold(problem.n_cells, problem.n_genes)
    if largest_variance < ROOM_ABOVE_EDGE * threshold:
        warn(
            "Only depth was found: once the cells' depths are allowed for, nothing stands out "
            "from the noise. Any clusters in this embedding are arbitrary."
        )
