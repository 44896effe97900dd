"""Set the label-free check beside the held-out noise reduction, for each method with `check`."""

import warnings

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_decomposition
from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.planning.declarations import import_file
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.reference import noise_reduction
from rmtspca.benchmark.seeds import seed_of
from rmtspca.check.cross_validation import cross_validate
from rmtspca.common.errors import RMTWarning
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array

params = snakemake.params
seed = seed_of(snakemake, "check")


def fit_bases(problem: Problem) -> dict[tuple[str, float | None], Array]:
    """Return a basis for each method and multiple of γ*."""
    bases = {}
    for name, script in params.scripts.items():
        module = import_file(located(script))
        by_scale = module.bases(problem, params.settings[name], seed, params.penalty_scales)
        for scale, basis in by_scale.items():
            bases[name, scale] = basis
    return bases


@recorded(snakemake, "check")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Add a row for each basis, with the check's verdict and what the held-out cells say."""
    X = CellSet.load(snakemake.input.cells).log_normalised()
    held_out = load_arrays(snakemake.input.eigenspaces)["held_out"]
    problem = Problem.given(X, load_decomposition(snakemake.input.decomposition))
    if problem.rank == 0:
        raise Skip("The subsample has no outlier, so there is nothing to check.")
    with warnings.catch_warnings(action="ignore", category=RMTWarning):  # the methods report these
        bases = fit_bases(problem)
    benefits = cross_validate(
        X, lambda fold: list(fit_bases(fold).values()), params.outlier_margin, seed=seed
    )

    unpenalised = problem.decomposition.outlier_vectors
    for (name, scale), benefit in zip(bases, benefits, strict=True):
        loadings = problem.on_all_genes(bases[name, scale])
        row = {
            "method": name,
            "penalty_scale": scale,
            "variance_gain": benefit.gain,
            "standard_error": benefit.standard_error,
            "verdict": benefit.verdict,
            "held_out_noise_reduction": noise_reduction(loadings, unpenalised, held_out),
        }
        record.add_rows("check", row)
