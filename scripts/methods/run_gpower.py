"""The block generalised power method."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.solvers.gpower import Gpower

with current_job() as job:
    fit_penalised(job, Gpower())
