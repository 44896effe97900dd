"""The Dyson Equalizer, then PCA."""

from rmtspca.benchmark.methods.dyson import dyson_scales
from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.linalg.matrices import scaled

with current_job() as job:
    cell_scale, gene_scale = dyson_scales(job.X.toarray())
    equalised = scaled(job.X, cell_scale, gene_scale)
    job.save(principal_scores(equalised, job.rank, standardise=False))
