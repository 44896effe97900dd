"""The control that smooths all signal away: each cell's depth times each gene's overall share."""

import numpy as np

from rmtspca.benchmark.methods.job import current_job
from rmtspca.linalg.matrices import Array


def flat_means(counts: Array) -> Array:
    """Return the expected counts, were every gene's share the same in all cells."""
    return counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / counts.sum()


if __name__ == "__main__":
    with current_job() as job:
        job.save_denoised(flat_means(job.X.toarray().astype(np.float64)))
