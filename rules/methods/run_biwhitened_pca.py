"""The outlier eigenvectors after biwhitening, with no penalty."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.solvers.base import Solution
from rmtspca.solvers.components import Components

with current_job() as job:
    problem = job.biwhitened()
    components = Components.of(problem, Solution.unpenalised(problem))
    job.save(components.scores(problem, job.X), components.basis)
