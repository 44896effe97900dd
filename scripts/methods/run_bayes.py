"""The empirical-Bayes solver, with or without components from below the edge."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.model.components import Components
from rmtspca.solvers.bayes import BENCHMARKED_EXTRA, solve_bayes

with current_job() as job:
    problem = job.biwhitened()
    solution = solve_bayes(problem, BENCHMARKED_EXTRA if job.settings["extra"] else 0, job.seed)
    components = Components.of(problem, solution)
    job.save(components.embed(problem, job.X), components.basis)
