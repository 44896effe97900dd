"""Our reimplementation of scLENS."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.sclens import sclens
from rmtspca.benchmark.outcomes import Skip

with current_job() as job:
    embedding = sclens(job.X, job.seed)
    if embedding.shape[1] == 0:
        raise Skip("scLENS keeps no component.")
    job.facts["rank"] = embedding.shape[1]
    job.save(embedding)
