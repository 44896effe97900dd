"""scikit-learn's dictionary learning, step for step."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.penalised import fit_penalised
from rmtspca.solvers.dictionary import Dictionary

with current_job() as job:
    fit_penalised(job, Dictionary(seed=job.seed))
