"""Set the label-free check's verdict beside the held-out noise reduction, for each method that declares `check`."""

import runpy
import warnings

from rmtspca.benchmark.data.stored import CellSet, load_arrays, load_decomposition
from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.reference import noise_reduction
from rmtspca.benchmark.seeds import seed_of
from rmtspca.check.cross_validation import cross_validate
from rmtspca.common.errors import RMTWarning
from rmtspca.decomposition.problem import Problem
from rmtspca.linalg.matrices import Array

params, seed = snakemake.params, seed_of(snakemake, "check")


def fit(problem: Problem) -> dict[tuple[str, float | None], Array]:
    """A basis for each method and multiple of γ*."""
    found = {
        name: runpy.run_path(str(located(script)))["bases"]
        for name, script in params.scripts.items()
    }
    fits = {
        name: bases(problem, params.methods[name], seed, params.penalty_scales)
        for name, bases in found.items()
    }
    return {(name, scale): basis for name in fits for scale, basis in fits[name].items()}


@recorded(snakemake, "check")
def main(record: Record, earlier: dict[str, Record]) -> None:
    X, held_out = (
        CellSet.load(snakemake.input.cells).log_normalised(),
        load_arrays(snakemake.input.eigenspaces)["held_out"],
    )
    if (whole := Problem.given(X, load_decomposition(snakemake.input.decomposition))).rank == 0:
        raise Skip("The subsample has no outlier, so there is nothing to check.")
    with warnings.catch_warnings(
        action="ignore", category=RMTWarning
    ):  # the methods' own jobs report these
        fits = fit(whole)
    benefits = cross_validate(
        X, lambda problem: list(fit(problem).values()), params.outlier_margin, seed=seed
    )
    for ((name, scale), basis), benefit in zip(fits.items(), benefits, strict=True):
        row = {
            "method": name,
            "penalty_scale": scale,
            "variance_gain": benefit.gain,
            "verdict": benefit.verdict,
        }
        reduction = noise_reduction(
            whole.on_all_genes(basis), whole.decomposition.outlier_vectors, held_out
        )
        record.add_rows(
            "check",
            row | {"standard_error": benefit.standard_error, "held_out_noise_reduction": reduction},
        )
