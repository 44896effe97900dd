"""Step 4 of the paper's method: the solvers, one to a file, and the search for their penalty."""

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
    """Return the penalised solver of that name. `tol` and `max_iter` default to its own.

    `step` is FISTA's, `ridge` is AManPG's, and `seed` is the dictionary solver's. Their classes
    describe them, and the other solvers ignore them.
    """
    limits: dict[str, Any] = {}
    if tol is not None:
        limits["tol"] = tol
    if max_iter is not None:
        limits["max_iter"] = max_iter
    match name:
        case "fista":
            return Fista(orthogonalise=lowdin, step=step, **limits)
        case "fista_gs":
            return Fista(orthogonalise=gram_schmidt, step=step, **limits)
        case "gpower":
            return Gpower(**limits)
        case "dictionary":
            return Dictionary(seed=seed, **limits)
        case "amanpg":
            return Amanpg(ridge=float(ridge), **limits)
    raise InputError(unknown_name("solver", name, PENALISED_SOLVERS))
