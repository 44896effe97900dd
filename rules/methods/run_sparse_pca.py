"""A penalised solver. The rules `cell_series` and `check` import `embed` and `bases`."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.solvers import make_solver
from rmtspca.solvers.base import Solver
from rmtspca.solvers.components import Components
from rmtspca.solvers.search import PenaltyPath


def solver_of(settings: dict[str, Any], seed: int) -> Solver:
    """Return the solver that the settings name."""
    return make_solver(settings["solver"], ridge=settings.get("ridge", 0), seed=seed)


def embed(problem: Problem, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    """Return cells × components, at `penalty_scale` times γ*."""
    path = PenaltyPath(problem, solver_of(settings, seed))
    solution = path.at(settings["penalty_scale"] * path.critical_penalty)
    return Components.of(problem, solution).scores(problem, X)


def bases(
    problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]
) -> dict[float, Array]:
    """Return the basis at each of these multiples of γ*."""
    path = PenaltyPath(problem, solver_of(settings, seed))
    return {scale: path.at(scale * path.critical_penalty).basis for scale in scales}


if __name__ == "__main__":
    with current_job() as job:
        fit_penalised(job, solver_of(job.settings, job.seed))
