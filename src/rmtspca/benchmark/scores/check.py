"""The label-free check's verdict on a fit, beside that fit's held-out noise reduction."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

from rmtspca.benchmark.data.protocol import Row
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.scores.reference import noise_reduction
from rmtspca.common.errors import RMTWarning
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.model.check import cross_validate
from rmtspca.model.problem import Problem

# From a problem, the method's settings, a seed and multiples of γ*, to a basis by multiple; None stands for no penalty.
Bases = Callable[[Problem, dict[str, Any], int, list[float]], dict[float | None, Array]]


def verdicts(
    X: Matrix, whole: Problem, held_out: Array, methods: dict[str, Bases], settings: dict[str, Any]
) -> Iterator[Row]:
    seed = settings["seed"]

    def fit(problem: Problem) -> dict[tuple[str, float | None], Array]:
        return {
            (name, scale): basis
            for name, bases in methods.items()
            for scale, basis in bases(problem, settings["methods"][name], seed, settings["penalty_scales"]).items()
        }

    if whole.rank == 0:
        raise Skip("The subsample has no outlier, so there is nothing to check.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RMTWarning)  # the methods' own jobs report these
        fits = fit(whole)
    benefits = cross_validate(X, lambda problem: list(fit(problem).values()), settings["outlier_margin"], seed=seed)
    for ((name, scale), basis), benefit in zip(fits.items(), benefits, strict=True):
        reduction = noise_reduction(whole.on_all_genes(basis), whole.decomposition.outlier_vectors, held_out)
        yield {
            "method": name,
            "penalty_scale": scale,
            "variance_gain": benefit.gain,
            "standard_error": benefit.standard_error,
            "verdict": benefit.verdict,
            "held_out_noise_reduction": reduction,
        }
