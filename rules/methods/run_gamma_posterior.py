"""The control that uses no embedding: each count is shrunk towards its own gene's mean.

A count y is Poisson, and its rate has a gamma prior of mean m and shape a. The rate's posterior
mean is then m (a + y) / (a + m). Each gene gets the shape under which its counts are likeliest.
"""

import numpy as np
from run_gene_means import flat_means
from scipy.special import gammaln

from rmtspca.benchmark.methods.job import current_job
from rmtspca.linalg.matrices import Array

SHAPES = np.geomspace(0.01, 1000, 21)  # from a prior that is all but flat, to one with no spread


def log_likelihoods(counts: Array, means: Array, shape: float) -> Array:
    """Return each gene's negative-binomial log likelihood, less the terms without the shape.

    That is the sum over cells of log Γ(y + a) − log Γ(a) − y log(a + m) − a log(1 + m / a). The
    first three terms add up to nothing where y is zero.
    """
    cells, genes = counts.nonzero()
    seen = counts[cells, genes]
    of_seen = gammaln(seen + shape) - gammaln(shape) - seen * np.log(shape + means[cells, genes])
    of_all = shape * np.log1p(means / shape)
    return np.bincount(genes, of_seen, counts.shape[1]) - of_all.sum(axis=0)


with current_job() as job:
    counts = job.X.toarray().astype(np.float64)
    means = flat_means(counts)
    by_shape = [log_likelihoods(counts, means, shape) for shape in SHAPES]
    shapes = SHAPES[np.argmax(by_shape, axis=0)]
    job.save_denoised(means * (shapes + counts) / (shapes + means))
