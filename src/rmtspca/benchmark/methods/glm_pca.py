"""Poisson GLM-PCA (Townes et al. 2019), from the glmpca package."""

import numpy as np
from glmpca.glmpca import GlmpcaError, glmpca

from rmtspca.benchmark.methods.job import Job
from rmtspca.linalg.matrices import Array, Matrix

PENALTIES = (1, 10, 100, 1000)  # the package's default, then its own remedy for a fit that diverges


def glm_factors(job: Job, counts: Matrix, n_components: int) -> Array:
    by_gene = counts.T.toarray().astype(np.float64)
    for penalty in PENALTIES:
        np.random.seed(job.seed)  # noqa: NPY002  (the package draws from the global generator)
        try:
            fit = glmpca(by_gene, n_components, penalty=penalty, sz=job.subsample.size_factors)
            break
        except GlmpcaError:
            if penalty == PENALTIES[-1]:
                raise
    job.facts |= {"penalty": penalty, "iterations": len(fit["dev"])}
    return fit["factors"]
