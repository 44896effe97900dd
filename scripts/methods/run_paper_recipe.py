"""The paper's recipe, which is the default of `rmtspca embed`: 2,000 variable genes, and FISTA."""

from rmtspca.benchmark.methods.job import current_job
from rmtspca.model.estimator import RMTSparsePCA
from rmtspca.model.genes import variable_genes

with current_job() as job:
    X = job.X[:, variable_genes(job.X, min(2000, job.X.shape[1]))]
    job.save(RMTSparsePCA(random_state=job.seed).fit_transform(X))
