from collections.abc import Iterator
from typing import Any

from rmtspca.benchmark.metric import Array, Result, Skip, metric
from rmtspca.benchmark.scores import reference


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
    """The share of PCA's squared distance from the eigenspace of more cells that the loadings remove."""
    if result.loadings is None and not result.curve:
        raise Skip(f"{result.method} gave no loadings.")
    for point, scale, loadings, unpenalised in _fits(result):
        for name, space in result.references.items():
            value = reference.noise_reduction(loadings, unpenalised, space)
            yield {
                "point": point,
                "penalty_scale": scale,
                "reference": name,
                "noise_reduction": value,
            }


def _fits(result: Result) -> Iterator[tuple[str, float | None, Array, Array]]:
    if result.loadings is not None:
        yield "chosen", result.penalty_scale, result.loadings, result.outlier_vectors
    if curve := result.curve:
        by_scale = dict(zip(curve["scales"].tolist(), curve["loadings"], strict=True))
        for scale in curve["grid"].tolist():
            yield "grid", scale, by_scale[scale], curve["unpenalised"]
        if result.loadings is None and result.penalty_scale is not None:
            yield (
                "chosen",
                result.penalty_scale,
                by_scale[result.penalty_scale],
                curve["unpenalised"],
            )
