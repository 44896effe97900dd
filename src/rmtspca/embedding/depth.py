"""What a cell's depth alone does to the roots of its counts, and whether a fit found anything else."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix, with_values
from rmtspca.preprocessing.filters import smallest_values, without_zeros
from rmtspca.rmt import marchenko_pastur

CURVE_DEGREE = 4
ROOM_ABOVE_EDGE = (
    1.05  # uneven depth widens the noise a little, as no pair of scales evens it out exactly
)


def depth_gradient(counts: Matrix, cell_scale: Array) -> Array:
    """How each gene's mean root grows with log depth. Losing one of x molecules at random gives x(√x − √(x − 1))."""
    X = without_zeros(counts)
    return (
        with_values(X, X.data / (np.sqrt(X.data) + np.sqrt(X.data - smallest_values(X)))).T
        @ cell_scale
    )


def warn_if_only_depth(problem: Problem, detected: Array) -> None:
    """`detected` is each fitted cell's number of genes, which follows its depth however the counts were scaled."""
    if not problem.rank:
        return
    scores, level = problem.scores(problem.outlier_vectors), np.log(detected)
    curves = np.vander((level - level.mean()) / (level.std() or 1), CURVE_DEGREE + 1)
    rest = scores - curves @ np.linalg.lstsq(curves, scores, rcond=None)[0]
    edge = marchenko_pastur.outlier_threshold(problem.n_cells, problem.n_genes)
    if np.linalg.eigvalsh(rest.T @ rest)[-1] / (problem.n_cells - 1) < ROOM_ABOVE_EDGE * edge:
        warn(
            "Only depth was found: once the cells' depths are allowed for, nothing stands out from the noise. "
            "Any clusters in this embedding are arbitrary."
        )
