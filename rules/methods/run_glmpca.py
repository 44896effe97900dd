"""Poisson GLM-PCA (Townes et al. 2019), from the glmpca package."""

import numpy as np
from glmpca.glmpca import GlmpcaError, glmpca

from rmtspca.benchmark.methods.gene_cap import capped_counts
from rmtspca.benchmark.methods.job import current_job

PENALTIES = (1, 10, 100, 1000)  # the package's default, then its own remedy for a fit that diverges

with current_job() as job:
    by_gene = capped_counts(job).T.toarray().astype(np.float64)
    n_components = min(job.settings["components"] or job.rank, min(by_gene.shape) - 1)
    for penalty in PENALTIES:
        np.random.seed(job.seed)  # noqa: NPY002  (the package draws from the global generator)
        try:
            fit = glmpca(by_gene, n_components, penalty=penalty, sz=job.subsample.size_factors)
            break
        except GlmpcaError:
            if penalty == PENALTIES[-1]:
                raise
    job.facts |= {"penalty": penalty, "iterations": len(fit["dev"])}
    job.save(fit["factors"])
