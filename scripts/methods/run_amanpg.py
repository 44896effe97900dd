"""Elastic-net sparse PCA, at the declared ridge."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.solvers.amanpg import Amanpg

with current_job() as job:
    fit_penalised(job, Amanpg(float(job.settings["ridge"])))
