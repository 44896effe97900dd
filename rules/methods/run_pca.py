"""Gene z-scores, the Dyson Equalizer or Pearson residuals, then PCA with the subsample's rank or a fixed one."""

from typing import Any

from rmtspca.benchmark.methods.dyson import dyson_scales
from rmtspca.benchmark.methods.job import current_job
from rmtspca.benchmark.methods.pca import principal_scores
from rmtspca.linalg.matrices import Array, Matrix, scaled


def embed(problem: Any, X: Matrix, settings: dict[str, Any], seed: int) -> Array:
    return principal_scores(X, settings.get("components", problem.rank))


if __name__ == "__main__":
    with current_job() as job:
        cells, scaling = (
            job.full_set if job.full_set_folder else job.subsample,
            job.settings.get("scaling"),
        )
        X, row_of = job.values_of(cells), {cell: row for row, cell in enumerate(cells.cells)}
        if scaling == "dyson":
            X = scaled(X, *dyson_scales(X.toarray()))
        elif scaling == "pearson":
            import scanpy  # takes seconds

            X = scanpy.experimental.pp.normalize_pearson_residuals(scanpy.AnnData(X), copy=True).X
        scores = principal_scores(
            X, job.settings.get("components", job.rank), standardise=not scaling
        )
        job.save(scores[[row_of[cell] for cell in job.subsample.cells]])
