"""The tables of a run and their columns. Each group is written by one job. docs/outputs.md explains them.

Each metric adds a table of its own, and columns to the leaderboard.
"""

from collections.abc import Iterable
from pathlib import Path

ALL_DATASETS = "(all)"  # no dataset can have this name
ALL_GENES, HALF_COUNTS = "all", "all_half"  # in the column `genes`, for the track without gene selection
PUBLISHED_FILE = Path(__file__).with_name("published.tsv")
KEYS = ("dataset", "genes", "replicate", "method")
UNIT = KEYS[:3]
_CLASSIFIER = ("weights", "neighbours")
_OUTCOME = ("status", "reason", "seconds", "peak_memory_mb", "notes", "log", "cpu_seconds", "version", "commit", "code")
_MEAN = ("mean", "standard_error", "replicates")
_AGREEMENT = ("cases", "unclear", "decided", "agreed", "yes_would_agree")
_GAPS = (*KEYS, "status", "reason")

GROUPS: dict[str, dict[str, tuple[str, ...]]] = {
    "design": {
        "settings": ("key", "value"),
        "datasets": ("dataset", "title", "technology", "credit", "simulated", "labelled", "cells", "qc"),
        "gene_sets": ("dataset", "role", "genes"),
        "methods": (
            "method",
            "label",
            "family",
            "job",
            "input",
            "environment",
            "paper",
            "embedding",
            "curves",
            "full_set",
            "tuned",
            "colour",
            "bar",
            "scaling",
            "gene_sets",
        ),
        "metrics": (
            "name",
            "metric",
            "column",
            "where",
            "label",
            "description",
            "better",
            "percent",
            "plot",
            "linear_within",
            "summary",
            "ranked",
            "role",
        ),
        "stages": (*UNIT, "stage", "cells_left", "genes_left"),
        "subsamples": (*UNIT, "n_cells", "n_genes", "rank", "target_distance"),
        "qc_checks": ("dataset", "quantity", "expected", "found", "agrees"),
    },
    "spectrum": {
        "spectrum": (*KEYS, "values", "ks_distance", "ks_pvalue", "n_cells", "n_genes"),
        "detail/eigenvalues": (*UNIT, "unscaled", "biwhitened", "outlier"),
        "detail/separable_density": (*UNIT, "eigenvalue", "density"),
        "detail/spectrum_gaps": _GAPS,
    },
    "noise_reduction": {
        "detail/noise_reduction_gaps": _GAPS,
    },
    "scores": {
        "scalings": (*KEYS, "ks_distance", "cell_correlation", "gene_correlation", "n_cells", "n_genes"),
        "check": (
            *KEYS,
            "penalty_scale",
            "variance_gain",
            "standard_error",
            "verdict",
            "held_out_noise_reduction",
        ),
        "cell_series": (*KEYS, "scored_cells", "multiple", "fitted_cells", *_CLASSIFIER, "error"),
        "runs": (*KEYS, *_OUTCOME),
        "steps": (*KEYS, "step", *_OUTCOME),
        "fits": (*KEYS, "quantity", "value"),
        "versions": ("environment", "package", "version"),
        "detail/scales": (*KEYS, "side", "rival", "biwhitening"),
        "detail/umaps": (*KEYS, "cell_type", "x", "y"),
        "detail/reference_sizes": (*UNIT, "stage", "cells_left", "genes_left"),
    },
    "spiked_models": {
        "detail/spiked_eigenvalues": ("panel", "eigenvalue"),
        "detail/spiked_predictions": ("panel", "equation", "eigenvalue"),
    },
    "summaries": {
        "claims": (
            *("claim", "dataset", "scope", "verdict", "ours", "standard_error", "replicates"),
            *("published", "published_on", "matches_published", "statement", "rule", "source"),
        ),
        "leaderboard": (
            *("dataset", "method", "label", "datasets", "replicates"),
            *("noise_reduction", "noise_reduction_se", "held_out", "held_out_se", "knn_gain", "knn_gain_se"),
            *(
                "silhouette",
                "silhouette_difference",
                "silhouette_difference_se",
                "cpu_seconds",
                "peak_memory_mb",
            ),
        ),
        "leaderboard_unselected": ("dataset", "method", "label", "datasets", "replicates", "shared_replicates"),
        "check_against_scanpy": (*KEYS, "gain", "standard_error", "verdict", "error", "scanpy_error"),
        "summary_check_against_scanpy": ("dataset", *_AGREEMENT),
        "summary_spectrum": ("dataset", "genes", "method", "values", *_MEAN),
        "summary_noise_reduction": (
            "dataset",
            "genes",
            "method",
            "point",
            "penalty_scale",
            "reference",
            *_MEAN,
        ),
        "summary_classification": ("dataset", "genes", "method", *_CLASSIFIER, "error", *_MEAN),
        "summary_check": ("dataset", *_AGREEMENT),
        "summary_check_as_used": ("dataset", *_AGREEMENT),
    },
}
COLUMNS = {name: columns for tables in GROUPS.values() for name, columns in tables.items()}


def table_files(results: str, names: Iterable[str]) -> list[str]:
    return [f"{results}/tables/{name}.tsv" for name in names]
