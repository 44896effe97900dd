"""The tables of a run and their columns, which docs/outputs.md explains.

Each group of tables is written by one job. Each metric adds a table of its own.
"""

from collections.abc import Iterable
from pathlib import Path

ALL_DATASETS = "(all)"  # in the rows that sum up the datasets, none of which can have this name
PUBLISHED_FILE = Path(__file__).with_name("published.tsv")
UNIT = ("dataset", "genes", "replicate")  # the columns that name a subsample
KEYS = (*UNIT, "method")

_AS_THE_ROWS = ()  # the table has whatever columns its rows have
_GAPS = (*KEYS, "status", "reason")  # of the jobs that left a figure without their values
_STAGES = (*UNIT, "stage", "cells_left", "genes_left")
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

# The columns of each table, by its group and then by its name.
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
        "methods": _AS_THE_ROWS,
        "metrics": _AS_THE_ROWS,
        "stages": _STAGES,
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
        "cell_series": (
            *KEYS,
            "scored_cells",
            "multiple",
            "fitted_cells",
            "weights",
            "neighbours",
            "error",
        ),
        "runs": (*KEYS, *_OUTCOME),
        "steps": (*KEYS, "step", *_OUTCOME),
        "fits": (*KEYS, "quantity", "value"),
        "versions": ("environment", "package", "version"),
        "detail/scales": (*KEYS, "side", "rival", "biwhitening"),
        "detail/umaps": (*KEYS, "cell_type", "x", "y", "batch"),
        "detail/reference_sizes": _STAGES,
    },
    "spiked_models": {
        "detail/spiked_eigenvalues": ("panel", "eigenvalue"),
        "detail/spiked_predictions": ("panel", "equation", "eigenvalue"),
    },
    "summaries": {
        "claims": (
            "claim",
            "dataset",
            "scope",
            "verdict",
            "ours",
            "standard_error",
            "replicates",
            "published",
            "published_on",
            "matches_published",
            "statement",
            "rule",
            "source",
            "interval",
        ),
        "check_against_scanpy": (
            *KEYS,
            "gain",
            "standard_error",
            "verdict",
            "error",
            "scanpy_error",
        ),
        "leaderboard": _AS_THE_ROWS,
        "leaderboard_unselected": _AS_THE_ROWS,
        "leaderboard_integration": _AS_THE_ROWS,
        "leaderboard_transfer": _AS_THE_ROWS,
        "leaderboard_denoising": _AS_THE_ROWS,
        "summary_spectrum": _AS_THE_ROWS,
        "summary_noise_reduction": _AS_THE_ROWS,
        "summary_classification": _AS_THE_ROWS,
        "summary_check": _AS_THE_ROWS,
        "summary_check_as_used": _AS_THE_ROWS,
        "summary_check_against_scanpy": _AS_THE_ROWS,
        "summary_studies": (
            "track",
            "dataset",
            "method",
            "metric",
            "mean",
            "standard_error",
            "replicates",
            "interval",
            "label",
            "cut_down",
        ),
    },
}
COLUMNS = {name: columns for tables in GROUPS.values() for name, columns in tables.items()}


def table_files(results: str, names: Iterable[str]) -> list[str]:
    """Return the paths of these tables in the folder of a run."""
    return [f"{results}/tables/{name}.tsv" for name in names]
