"""The solver that `settings` names. `bayes` and `pca` have no penalty."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.solvers import PENALISED_SOLVERS, make_solver
from rmtspca.solvers.base import Solution, Solver
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA, solve_bayes
from rmtspca.solvers.components import Components
from rmtspca.solvers.search import PenaltyPath


def solver(settings: dict[str, Any], seed: int) -> Solver:
    return make_solver(settings["solver"], ridge=settings.get("ridge", 0), seed=seed)


def solve(
    problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]
) -> dict[Any, Solution]:
    if settings["solver"] == "bayes":
        return {None: solve_bayes(problem, BENCHMARKED_EXTRA * settings["extra"], seed)}
    if settings["solver"] == "pca":
        return {None: Solution.unpenalised(problem)}
    path = PenaltyPath(problem, solver(settings, seed))
    return {scale: path.at(scale * path.critical_penalty) for scale in scales}


def embed(problem: Problem, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    (solution,) = solve(
        problem, settings, seed, [*settings.get("penalty_scales", {}).values()]
    ).values()
    return Components.of(problem, solution).scores(problem, X)


def bases(
    problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]
) -> dict[Any, Array]:
    return {
        scale: solution.basis for scale, solution in solve(problem, settings, seed, scales).items()
    }


if __name__ == "__main__":
    with current_job() as job:
        if job.settings["solver"] in PENALISED_SOLVERS:
            fit_penalised(job, solver(job.settings, job.seed))
        else:
            components = Components.of(
                problem := job.biwhitened(), solve(problem, job.settings, job.seed, [])[None]
            )
            job.save(components.scores(problem, job.X), components.basis)
