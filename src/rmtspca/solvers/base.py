"""What all solvers return, and the signature that the penalised ones share."""

from dataclasses import dataclass
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.subspaces import gram_schmidt, unit_columns


@dataclass(frozen=True)
class Solution:
    """Loadings, as genes × components. One that the penalty emptied is a column of zeros."""

    basis: Array  # orthonormal
    sparse_loadings: Array  # unit columns with exact zeros, before orthogonalisation
    n_iter: int = 0
    converged: bool = True
    state: Any = None  # what the solver needs to go on from here
    projection: Array | None = None  # gives the scores, where they are not those on `basis`
    is_rough: bool = False  # good enough for the search, and not for a result

    @classmethod
    def from_sparse(cls, loadings: Array, n_iter: int, converged: bool, state: Any = None) -> Self:
        """Make a solution of sparse loadings that are neither orthogonal nor of unit length."""
        loadings = unit_columns(loadings.astype(np.float64))
        return cls(
            basis=gram_schmidt(loadings),
            sparse_loadings=loadings,
            n_iter=n_iter,
            converged=converged,
            state=state,
        )

    @classmethod
    def unpenalised(cls, problem: Problem) -> Self:
        """Return the solution of PCA: the outliers' eigenvectors."""
        return cls(basis=problem.outlier_vectors, sparse_loadings=problem.outlier_vectors)


class Solver(Protocol):
    """A sparse PCA with one penalty γ.

    The search looks for the critical penalty γ*, at which the solver's subspace lies as far from
    the PCs as theory says that the signal does.
    """

    def typical_penalty(self, problem: Problem) -> float:
        """Return the order of magnitude of γ*, from which the search starts."""

    def solve(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit at one penalty. `start` is a fit at a nearby one, which the solver may ignore."""


@runtime_checkable
class Explorer(Protocol):
    """A solver that also has a quicker kind of fit, which only the search will see."""

    def explore(self, problem: Problem, penalty: float, start: Solution | None = None) -> Solution:
        """Fit as `solve` does, but only until the distance from the PCs is known well enough."""


def soft_threshold(values: Array, threshold: float | Array) -> Array:
    """Return sign(x) · max(|x| − threshold, 0) for each value x."""
    return values - np.clip(values, -threshold, threshold)
