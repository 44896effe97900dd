"""The tables of a run and their columns. Each group is written by one job. docs/outputs.md explains them.

Each metric adds a table of its own, and columns to the leaderboard. Where none are listed, the rows say which.
"""

from collections.abc import Iterable
from pathlib import Path

ALL_DATASETS = "(all)"  # no dataset can have this name
PUBLISHED_FILE = Path(__file__).with_name("published.tsv")
KEYS = ("dataset", "genes", "replicate", "method")
UNIT = KEYS[:3]
_CLASSIFIER = ("weights", "neighbours")
_OUTCOME = (
    "status",
    "reason",
    "seconds",
    "peak_memory_mb",
    "notes",
    "log",
    "cpu_seconds",
    "version",
    "commit",
    "code",
)
_SUMMARISED = (
    "check_against_scanpy",
    "spectrum",
    "noise_reduction",
    "classification",
    "check",
    "check_as_used",
    "studies",
)
_GAPS = (*KEYS, "status", "reason")

GROUPS: dict[str, dict[str, tuple[str, ...]]] = {
    "design": {
        "settings": ("key", "value"),
        "datasets": (
            "dataset",
            "title",
            "technology",
            "credit",
            "simulated",
            "labelled",
            "cells",
            "qc",
        ),
        "gene_sets": ("dataset", "role", "genes"),
        "methods": (),
        "metrics": (),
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
        "scalings": (
            *KEYS,
            "ks_distance",
            "cell_correlation",
            "gene_correlation",
            "n_cells",
            "n_genes",
        ),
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
        "detail/umaps": (*KEYS, "cell_type", "x", "y", "batch"),
        "detail/reference_sizes": (*UNIT, "stage", "cells_left", "genes_left"),
    },
    "spiked_models": {
        "detail/spiked_eigenvalues": ("panel", "eigenvalue"),
        "detail/spiked_predictions": ("panel", "equation", "eigenvalue"),
    },
    "summaries": {
        "claims": (
            *("claim", "dataset", "scope", "verdict", "ours", "standard_error", "replicates"),
            *(
                "published",
                "published_on",
                "matches_published",
                "statement",
                "rule",
                "source",
                "interval",
            ),
        ),
        "check_against_scanpy": (
            *KEYS,
            "gain",
            "standard_error",
            "verdict",
            "error",
            "scanpy_error",
        ),
        **dict.fromkeys(
            ("leaderboard", "leaderboard_unselected", *(f"summary_{name}" for name in _SUMMARISED)),
            (),
        ),
    },
}
COLUMNS = {name: columns for tables in GROUPS.values() for name, columns in tables.items()}


def table_files(results: str, names: Iterable[str]) -> list[str]:
    return [f"{results}/tables/{name}.tsv" for name in names]
