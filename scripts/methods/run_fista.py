"""The paper's solver, with Löwdin or Gram–Schmidt orthogonalisation."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.subspaces import gram_schmidt, lowdin
from rmtspca.model.components import Components
from rmtspca.model.problem import Problem
from rmtspca.solvers.fista import Fista
from rmtspca.solvers.search import PenaltyPath


def solver(settings: dict[str, Any]) -> Fista:
    return Fista(gram_schmidt if settings["solver"] == "fista_gs" else lowdin)


def embed(problem: Problem, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    path, (scale,) = PenaltyPath(problem, solver(settings)), settings["penalty_scales"].values()
    return Components.of(problem, path.at(scale * path.critical_penalty)).embed(problem, X)


def bases(problem: Problem, settings: dict[str, Any], seed: int, scales: list[float]) -> dict[float, Array]:
    path = PenaltyPath(problem, solver(settings))
    return {scale: path.at(scale * path.critical_penalty).basis for scale in scales}


if __name__ == "__main__":
    with current_job() as job:
        fit_penalised(job, solver(job.settings))
