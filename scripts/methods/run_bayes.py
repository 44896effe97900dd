"""The empirical-Bayes solver, with or without components from below the edge."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.components import Components
from rmtspca.model.problem import Problem
from rmtspca.solvers.base import Solution
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA, solve_bayes


def solve(problem: Problem, settings: dict[str, Any], seed: int) -> Solution:
    return solve_bayes(problem, BENCHMARKED_EXTRA if settings["extra"] else 0, seed)


def embed(problem: Problem, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    return Components.of(problem, solve(problem, settings, seed)).embed(problem, X)


def bases(problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]) -> dict[None, Array]:
    return {None: solve(problem, settings, seed).basis}


if __name__ == "__main__":
    with current_job() as job:
        problem = job.biwhitened()
        components = Components.of(problem, solve(problem, job.settings, job.seed))
        job.save(components.embed(problem, job.X), components.basis)
