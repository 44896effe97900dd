"""The paper's measure of how much noise a solver takes out of the loadings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rmtspca.benchmark.metric import Array, Result, Skip, metric
from rmtspca.benchmark.scores import reference


class _Fit(NamedTuple):
    """One set of loadings to be judged, with the PCA that it is set against."""

    point: str  # "chosen", or "grid" for a point of the curve
    penalty_scale: float | None  # the penalty, as a multiple of the critical one, γ*
    loadings: Array  # genes × components
    unpenalised: Array  # PCA's basis, genes × components


@metric(
    needs=["loadings"],
    by=["point", "penalty_scale", "reference"],
    against_pca=[],
    leaderboard={
        "noise_reduction": {
            "label": "noise reduction",
            "where": {"point": "chosen", "reference": "full"},
            "percent": True,
            "plot": False,
        },
        "held_out": {
            "label": "noise reduction, held out",
            "where": {"point": "chosen", "reference": "held_out"},
            "percent": True,
            "linear_within": 100,
        },
    },
)
def noise_reduction(result: Result) -> Iterator[dict[str, Any]]:
    """The share of PCA's squared distance from the eigenspace of more cells that is removed."""
    if result.loadings is None and not result.curve:
        raise Skip(f"{result.method} gave no loadings.")
    for fit in _fits(result):
        for name, eigenspace in result.references.items():
            reduction = reference.noise_reduction(fit.loadings, fit.unpenalised, eigenspace)
            yield {
                "point": fit.point,
                "penalty_scale": fit.penalty_scale,
                "reference": name,
                "noise_reduction": reduction,
            }


def _fits(result: Result) -> Iterator[_Fit]:
    """Yield the fit at the chosen penalty, and those along the method's curve if it has one.

    A *curve* has the `loadings` at several `scales` of the penalty, of which those in `grid` are
    drawn.
    """
    if result.loadings is not None:
        yield _Fit("chosen", result.penalty_scale, result.loadings, result.outlier_vectors)
    if not result.curve:
        return
    unpenalised = result.curve["unpenalised"]
    loadings_at = dict(zip(result.curve["scales"].tolist(), result.curve["loadings"], strict=True))
    for scale in result.curve["grid"].tolist():
        yield _Fit("grid", scale, loadings_at[scale], unpenalised)
    # A method that only draws a curve has its chosen penalty among the curve's fits.
    if result.loadings is None and result.penalty_scale is not None:
        yield _Fit("chosen", result.penalty_scale, loadings_at[result.penalty_scale], unpenalised)
