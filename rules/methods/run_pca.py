"""Gene z-scores, then PCA. The rule `cell_series` imports `embed`."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.linalg.matrices import Array, Matrix


def embed(problem: Any, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    """Return cells × components."""
    return principal_scores(X, settings["components"] or problem.rank)


if __name__ == "__main__":
    with current_job() as job:
        job.save(principal_scores(job.X, job.settings["components"] or job.rank))
