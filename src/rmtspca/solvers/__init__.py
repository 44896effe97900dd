"""Sparse PCA solvers, one per file, and the penalty search that they share."""

from typing import Any

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.linalg.subspaces import gram_schmidt, lowdin
from rmtspca.solvers.amanpg import Amanpg
from rmtspca.solvers.base import Solver
from rmtspca.solvers.dictionary import Dictionary
from rmtspca.solvers.fista import Fista
from rmtspca.solvers.gpower import Gpower

PENALISED_SOLVERS = ("fista", "fista_gs", "gpower", "dictionary", "amanpg")
SOLVERS = (*PENALISED_SOLVERS, "bayes", "pca")


def make_solver(
    name: str,
    *,
    step: float = 0.5,
    ridge: float = 1e4,
    seed: int = 0,
    tol: float | None = None,
    max_iter: int | None = None,
) -> Solver:
    """The penalised solver of that name. `tol` and `max_iter` default to the solver's own."""
    limits: dict[str, Any] = {"tol": tol, "max_iter": max_iter}
    limits = {key: value for key, value in limits.items() if value is not None}
    match name:
        case "fista":
            return Fista(lowdin, step, **limits)
        case "fista_gs":
            return Fista(gram_schmidt, step, **limits)
        case "gpower":
            return Gpower(**limits)
        case "dictionary":
            return Dictionary(seed=seed, **limits)
        case "amanpg":
            return Amanpg(float(ridge), **limits)
    raise InputError(unknown_name("solver", name, PENALISED_SOLVERS))
