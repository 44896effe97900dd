"""Means over replicates, the leaderboard, and the score of the label-free check."""

from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.claims import claim_rows
from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.benchmark.results.tables import Tables, write_table

ALL_DATASETS = "(all)"  # no dataset can have this name


def write_summaries(folder: Path) -> None:
    tables = Tables(folder)
    write_table(folder, "claims", claim_rows(tables))
    write_table(folder, "leaderboard", leaderboard(tables))
    write_table(folder, "summary_check", check_agreement(tables["check"]))
    for name, value in (
        ("spectrum", "ks_distance"),
        ("noise_reduction", "noise_reduction"),
        ("classification", "gain"),
    ):
        keys = [column for column in COLUMNS[f"summary_{name}"] if column in tables[name] and column != "error"]
        grouped = tables[name].groupby(keys, dropna=False, sort=False)
        summary = grouped[value].agg(mean="mean", standard_error="sem", replicates="count")
        if name == "classification":
            summary["error"] = grouped["error"].mean()
        write_table(folder, f"summary_{name}", summary.reset_index())


def leaderboard(tables: Tables) -> pd.DataFrame:
    """Each method on each dataset's main gene set, then its mean over the datasets.

    Gains and differences are against PCA on the same replicate, so their standard errors are paired.
    """
    keys, chosen = ["dataset", "method"], tables.select("noise_reduction", "main", point="chosen")
    classified = tables.select("classification", "main", weights="distance", neighbours=tables.nearest_neighbours())
    silhouettes, runs = tables.select("silhouette", "main"), tables.select("runs", "main", status="ok")
    paired = {
        "noise_reduction": (chosen[chosen["reference"] == "full"], "noise_reduction"),
        "held_out": (chosen[chosen["reference"] == "held_out"], "noise_reduction"),
        "knn_gain": (classified, "gain"),
        "silhouette_difference": (silhouettes, "difference"),
    }
    board = runs.groupby(keys).agg(replicates=("replicate", "count"), peak_memory_mb=("peak_memory_mb", "median"))
    for name, (table, value) in paired.items():
        grouped = table.groupby(keys)[value]
        board[name], board[f"{name}_se"] = grouped.mean(), grouped.sem()
    board["silhouette"] = silhouettes.groupby(keys)["silhouette"].mean()
    times = (
        tables.select("fits", "main", quantity="cpu_seconds").astype({"value": float}).rename(columns={"method": "job"})
    )
    board["cpu_seconds"] = times.merge(tables["methods"], on="job").groupby(keys)["value"].median()

    by_method = board.groupby("method")
    overall = by_method.mean().assign(replicates=by_method["replicates"].sum(), datasets=by_method.size())
    for name in paired:
        variances = (board[f"{name}_se"] ** 2).where(board[name].notna(), 0)
        summed = variances.groupby("method").agg(lambda values: values.sum(skipna=False))
        overall[f"{name}_se"] = np.sqrt(summed) / by_method[name].count().replace(0, np.nan)
    together = pd.concat([overall.reset_index().assign(dataset=ALL_DATASETS), board.reset_index().assign(datasets=1)])
    together = together.merge(tables["methods"][["method", "label"]])
    return together.sort_values(["dataset", "knn_gain", "noise_reduction"], ascending=[True, False, False])


def check_agreement(check: pd.DataFrame) -> pd.DataFrame:
    """How often a yes or no has the sign of the held-out noise reduction, and how often always yes would."""
    decided, helped = check["verdict"] != "unclear", check["held_out_noise_reduction"] > 0
    counts = {
        "cases": 1,
        "unclear": ~decided,
        "decided": decided,
        "agreed": decided & ((check["verdict"] == "yes") == helped),
        "yes_would_agree": decided & helped,
    }
    return check[["dataset"]].assign(**counts).groupby("dataset", as_index=False, sort=False).sum()
