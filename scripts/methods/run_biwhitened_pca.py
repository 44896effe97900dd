"""The outlier eigenvectors after biwhitening, with no penalty."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.model.components import Components
from rmtspca.solvers.base import Solution

with current_job() as job:
    problem = job.biwhitened()
    components = Components.of(problem, Solution.unpenalised(problem))
    job.save(components.embed(problem, job.X), components.basis)
