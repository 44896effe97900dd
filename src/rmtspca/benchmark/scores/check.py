"""The check step: the label-free check's verdict on a fit, beside that fit's held-out noise reduction."""

import warnings

from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, load_decomposition
from rmtspca.benchmark.scores.reference import load_references, noise_reduction
from rmtspca.benchmark.step import Skip, Step
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array
from rmtspca.model.check import cross_validate
from rmtspca.model.problem import Problem
from rmtspca.solvers import make_solver
from rmtspca.solvers.bayes import solve_bayes
from rmtspca.solvers.search import PenaltyPath


def run(step: Step) -> None:
    scales, seed = step.settings["penalty_scales"], step.settings["seed"]

    def fit(problem: Problem) -> list[Array]:
        path = PenaltyPath(problem, make_solver("fista"))
        return [
            solve_bayes(problem, seed=seed).basis,
            *(path.at(scale * path.critical_penalty).basis for scale in scales),
        ]

    X = CellSet.load(step.inputs["subsample"] / CELLS_FILE).log_normalised()
    whole = Problem(X, load_decomposition(step.inputs["subsample"]))
    if whole.rank == 0:
        raise Skip("The subsample has no outlier, so there is nothing to check.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RMTWarning)  # the methods' own jobs report these
        bases = fit(whole)
    benefits = cross_validate(X, fit, step.settings["outlier_margin"], seed=seed)
    held_out, outliers = (
        load_references(step.inputs["reference"])["held_out"],
        whole.decomposition.outlier_vectors,
    )
    for scale, basis, benefit in zip([None, *scales], bases, benefits, strict=True):
        row = {"method": "bayes" if scale is None else "fista", "penalty_scale": scale}
        row |= {
            "variance_gain": benefit.gain,
            "standard_error": benefit.standard_error,
            "verdict": benefit.verdict,
        }
        step.add_rows(
            "check",
            row | {"held_out_noise_reduction": noise_reduction(whole.on_all_genes(basis), outliers, held_out)},
        )
