"""The silhouette of the cell types, as in the paper's Figure S11."""

from rmtspca.benchmark.metric import Result, metric
from rmtspca.benchmark.scores import cell_types


@metric(
    needs=["labels"],
    leaderboard={
        "silhouette": {"label": "silhouette", "plot": False},
        "silhouette_difference": {"label": "silhouette − PCA's", "column": "difference"},
    },
)
def silhouette(result: Result) -> float:
    """How much nearer a cell is to its own type than to the next one, from −1 to 1."""
    return cell_types.silhouette(result.embedding, result.labels)
