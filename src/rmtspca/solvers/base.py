"""The one signature that all penalised solvers share."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import gram_schmidt, unit_columns


@dataclass(frozen=True)
class Solution:
    """Loadings as genes × rank. A component that the penalty emptied is a column of zeros in both."""

    basis: Array  # orthonormal
    sparse_loadings: Array  # unit columns with exact zeros, before orthogonalisation
    n_iter: int = 0
    converged: bool = True
    state: Any = None  # what the solver needs to go on from here
    projection: Array | None = None  # gives the scores, where they are not those on `basis`
    is_rough: bool = False  # good enough for the search, and not for a result

    @classmethod
    def from_sparse(
        cls, loadings: Array, n_iter: int, converged: bool, state: Any = None
    ) -> "Solution":
        loadings = unit_columns(loadings.astype(np.float64))
        return cls(gram_schmidt(loadings), loadings, n_iter, converged, state)

    @classmethod
    def unpenalised(cls, problem: Problem) -> "Solution":
        return cls(problem.outlier_vectors, problem.outlier_vectors)


class Solver(Protocol):
    def typical_penalty(self, problem: Problem) -> float:
        """The order of magnitude of γ*, from which the search starts."""

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit at one penalty. `start` is a fit at a smaller one, which the solver may ignore.

        A solver may also have `explore`, with the same arguments, for a quicker fit that only the search will see.
        """


def soft_threshold(values: Array, threshold: float | Array) -> Array:
    return values - np.clip(values, -threshold, threshold)
