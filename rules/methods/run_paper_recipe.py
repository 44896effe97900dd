"""The paper's recipe: the variable genes of the log-normalised values, then FISTA."""

from rmtspca import RMTSparsePCA
from rmtspca.benchmark.methods.job import current_job
from rmtspca.preprocessing.genes import variable_genes

with current_job() as job:
    selected = variable_genes(job.X, min(job.settings["genes"], job.X.shape[1]))
    job.save(RMTSparsePCA(random_state=job.seed).fit_transform(job.X[:, selected]))
