"""The Dyson Equalizer on the log-normalised values, then PCA."""

from rmtspca.benchmark.methods.dyson import dyson_scales
from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.linalg.matrices import scaled

with current_job() as job:
    equalised = scaled(job.X, *dyson_scales(job.X.toarray()))
    job.save(principal_scores(equalised, job.rank, standardise=False))
