"""What the scripts of the penalised solvers share: the search for γ*, a fit for each row, and the penalty curve."""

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
    problem, row_scales = _scaled_problem(job), job.settings["penalty_scales"]
    path = PenaltyPath(problem, solver)
    job.facts |= {"rank": problem.rank, "critical_penalty": path.critical_penalty}
    # The rows come first, so that they are the same with and without the curve's warm starts.
    for row, scale in row_scales.items():
        components = Components.of(problem, path.at(scale * path.critical_penalty))
        if components.variances.size == 0:
            raise Skip(f"At {scale:g} γ* the penalty empties every component.")
        job.save(components.scores(problem, job.X), components.basis, row=row)

    if job.grid:
        started = time.process_time()
        fits = {
            scale: path.at(scale * path.critical_penalty)
            for scale in [*job.grid, *row_scales.values()]
        }
        if capped := sum(not fit.converged for fit in fits.values()):
            warn(f"The solver stopped at its iteration cap at {capped} point(s) of the curve.")
        curve = {scale: problem.on_all_genes(fit.basis) for scale, fit in fits.items()}
        job.save_curve(problem.decomposition.outlier_vectors, curve)
        job.facts["extra_seconds"] = time.process_time() - started


def _scaled_problem(job: Job) -> Problem:
    if "scaling" not in job.settings:
        return job.biwhitened()
    decompose = {
        "biwhitening": Decomposition.by_biwhitening,
        "gene_zscore": Decomposition.by_gene_zscore,
    }
    problem = Problem.given(
        job.X, decompose[job.settings["scaling"]](job.X, job.settings["outlier_margin"])
    )
    if problem.rank == 0:
        raise Skip("Scaled in this way, the subsample has no outlier.")
    return problem
