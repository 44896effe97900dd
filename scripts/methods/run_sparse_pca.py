"""Any penalised solver, by the name in `settings`. A change to any solver reruns a method that uses this script."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.solvers import make_solver

with current_job() as job:
    fit_penalised(job, make_solver(job.settings["solver"], ridge=job.settings.get("ridge", 0), seed=job.seed))
