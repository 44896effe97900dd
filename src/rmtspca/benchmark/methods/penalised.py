"""What the penalised solvers share: the search for γ*, a fit for each row, and the curve."""

import time

from rmtspca.benchmark.methods.job import Job
from rmtspca.benchmark.outcomes import Skip
from rmtspca.common.errors import warn
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import Problem
from rmtspca.solvers.base import Solver
from rmtspca.solvers.components import Components
from rmtspca.solvers.search import PenaltyPath


def fit_penalised(job: Job, solver: Solver) -> None:
    """Save a fit at `penalty_scale` times γ*, any at `second_penalty_scale`, and any curve."""
    problem = _scaled_problem(job)
    path = PenaltyPath(problem, solver)
    job.facts |= {"rank": problem.rank, "critical_penalty": path.critical_penalty}

    # The rows come first, so that they are the same with and without the curve's warm starts.
    keys = ("penalty_scale", "second_penalty_scale")
    row_scales = [job.settings[key] for key in keys if key in job.settings]
    for row, scale in zip(job.rows, row_scales, strict=True):
        components = Components.of(problem, path.at(scale * path.critical_penalty))
        if components.variances.size == 0:
            raise Skip(f"At {scale:g} γ* the penalty empties every component.")
        job.save(components.scores(problem, job.X), components.basis, row=row)

    if job.grid:
        started = time.process_time()
        _save_curve(job, problem, path, [*job.grid, *row_scales])
        job.facts["extra_seconds"] = time.process_time() - started


def _save_curve(job: Job, problem: Problem, path: PenaltyPath, scales: list[float]) -> None:
    """Save the loadings at each of these multiples of γ*."""
    solutions = {scale: path.at(scale * path.critical_penalty) for scale in scales}
    unconverged = [scale for scale, solution in solutions.items() if not solution.converged]
    if unconverged:
        warn(
            f"The solver stopped at its iteration cap at {len(unconverged)} point(s) of the curve."
        )
    curve = {scale: problem.on_all_genes(solution.basis) for scale, solution in solutions.items()}
    job.save_curve(problem.decomposition.outlier_vectors, curve)


def _scaled_problem(job: Job) -> Problem:
    """Return the replicate's shared biwhitening, or `job.X` under the setting `scaling`."""
    if "scaling" not in job.settings:
        return job.biwhitened()
    decompose = {
        "biwhitening": Decomposition.by_biwhitening,
        "gene_zscore": Decomposition.by_gene_zscore,
    }[job.settings["scaling"]]
    problem = Problem.given(job.X, decompose(job.X, job.settings["outlier_margin"]))
    if problem.rank == 0:
        raise Skip("Scaled in this way, the subsample has no outlier.")
    return problem
