"""The paper's measure of how well cell types separate."""

from typing import Any

from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores.cell_types import classification_rows

FIGURE_3_CLASSIFIER = {"weights": "distance", "neighbours": 25}


@metric(
    needs=["labels"],
    config=["classifiers"],
    by=["weights", "neighbours"],
    values=["error"],
    better="lower",
    against_pca=["gain"],
    leaderboard={
        "knn_gain": {
            "label": "k-NN gain over PCA",
            "column": "gain",
            "where": FIGURE_3_CLASSIFIER,
            "percent": True,
            "linear_within": 10,
        },
        "knn_error": {
            "label": "k-NN error",
            "where": FIGURE_3_CLASSIFIER,
            "percent": True,
            "plot": False,
            "ranked": True,
        },
    },
)
def classification(result: Result) -> list[dict[str, Any]]:
    """The out-of-bag error of bagged k-nearest-neighbour classifiers of the cell types."""
    return classification_rows(
        result.embedding, result.labels, result.config["classifiers"], result.seed
    )
