"""`rmtspca.denoise`, MAGIC, and three controls that use no embedding."""

import numpy as np
from scipy import special

from rmtspca.benchmark.methods.job import current_job
from rmtspca.linalg.matrices import Array

SHAPES = np.geomspace(0.01, 1000, 21)


def gamma_posterior(counts: Array, means: Array) -> Array:
    """Each gene has a gamma prior around its mean, with the shape that is likeliest for that gene."""
    cells, genes = counts.nonzero()
    seen, likelihoods = counts[cells, genes], []
    for shape in SHAPES:
        own = (
            special.gammaln(seen + shape)
            - special.gammaln(shape)
            - seen * np.log(shape + means[cells, genes])
        )
        likelihoods.append(
            np.bincount(genes, own, counts.shape[1]) - shape * np.log1p(means / shape).sum(axis=0)
        )
    shapes = SHAPES[np.argmax(likelihoods, axis=0)]
    return means * (shapes + counts) / (shapes + means)


with current_job() as job:
    if (way := job.settings["way"]) == "rmtspca":
        import rmtspca

        rmtspca.denoise(adata := job.anndata())
        job.save_denoised(adata.layers["denoised"])
    else:
        counts = job.X.toarray().astype(np.float64)
        depths = counts.sum(axis=1, keepdims=True)
        means = depths * counts.sum(axis=0) / counts.sum()
        if way == "magic":
            import magic

            # Its tutorial takes square roots at a common depth.
            operator = magic.MAGIC(random_state=job.seed, n_jobs=job.threads, verbose=0)
            job.save_denoised(
                operator.fit_transform(np.sqrt(counts / depths * np.median(depths))) ** 2
            )
        else:
            job.save_denoised(
                gamma_posterior(counts, means)
                if way == "gamma"
                else means
                if way == "mean"
                else counts
            )
