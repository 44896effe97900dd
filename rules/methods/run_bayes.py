"""The empirical-Bayes solver. The rules `cell_series` and `check` import its two functions."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.solvers.bayes import solve_bayes
from rmtspca.solvers.components import Components


def embed(problem: Problem, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    """Return cells × components."""
    solution = solve_bayes(problem, settings["weak_components"], seed)
    return Components.of(problem, solution).scores(problem, X)


def bases(
    problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]
) -> dict[None, Array]:
    """Return the one basis, under the key None. With no penalty, its `scales` do not apply."""
    return {None: solve_bayes(problem, settings["weak_components"], seed).basis}


if __name__ == "__main__":
    with current_job() as job:
        problem = job.biwhitened()
        solution = solve_bayes(problem, job.settings["weak_components"], job.seed)
        components = Components.of(problem, solution)
        job.save(components.scores(problem, job.X), components.basis)
