"""Gene z-scores, then PCA with the subsample's rank or a fixed one."""

from typing import Any

from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.linalg.matrices import Array, Matrix


def embed(problem: Any, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    return principal_scores(X, settings.get("components", problem.rank))


if __name__ == "__main__":
    with current_job() as job:
        job.save(principal_scores(job.X, job.settings.get("components", job.rank)))
