"""Means over replicates, the leaderboard, and the score of the label-free check."""

import json
from typing import Any

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.layout import ALL_DATASETS, COLUMNS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import claim_rows

_KEYS = ["dataset", "method"]


def summary_tables(tables: Tables) -> dict[str, Any]:
    found = {
        "claims": list(claim_rows(tables)),
        "leaderboard": leaderboard(tables),
        "summary_check": check_agreement(tables["check"]),
    }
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
        found[f"summary_{name}"] = summary.reset_index()
    return found


def by_replicate(tables: Tables, entry: Any, role: str) -> pd.Series:
    """One column of the leaderboard, for each dataset, method and replicate. `entry` is its row of metrics.tsv."""
    rows = tables.select(entry.metric, role)
    for column, wanted in json.loads(entry.where).items():
        if len(rows) and not isinstance(wanted, str):  # the config may have other neighbours, say
            wanted = rows[column].iloc[(rows[column] - wanted).abs().argmin()]
        rows = rows[rows[column] == wanted]
    return rows.groupby([*_KEYS, "replicate"])[entry.column].mean()


def leaderboard(tables: Tables, role: str = "main") -> pd.DataFrame:
    """Each method on each dataset, then its mean over the datasets. A method that never ran keeps its row.

    Gains and differences are against PCA on the same replicate, so their standard errors are paired.
    """
    entries, runs = list(tables["metrics"].itertuples()), tables.select("runs", role)
    runs = runs.assign(replicates=runs["status"] == "ok", failed=runs["status"] == "failed")
    board = runs.groupby(_KEYS)[["replicates", "failed"]].sum()
    for entry in entries:
        grouped = by_replicate(tables, entry, role).groupby(_KEYS)
        board[entry.name], board[f"{entry.name}_se"] = grouped.mean(), grouped.sem()
    # What a method reports of itself leaves out the penalty curve, and counts the shared biwhitening.
    own = tables.select("fits", role, quantity="cpu_seconds").astype({"value": float}).rename(columns={"method": "job"})
    costs = runs[runs["replicates"]].groupby(_KEYS)[["cpu_seconds", "peak_memory_mb"]].median()
    board["cpu_seconds"] = own.merge(tables["methods"], on="job").groupby(_KEYS)["value"].median()
    board = board.assign(
        cpu_seconds=board["cpu_seconds"].fillna(costs["cpu_seconds"]), peak_memory_mb=costs["peak_memory_mb"]
    )
    board["datasets"] = (board["replicates"] > 0).astype(int)

    by_method = board.groupby("method")
    overall = by_method.mean().assign(**{name: by_method[name].sum() for name in ("replicates", "failed", "datasets")})
    for name in (entry.name for entry in entries):
        variances = (board[f"{name}_se"] ** 2).where(board[name].notna(), 0)
        summed = variances.groupby("method").sum().where(variances.notna().groupby("method").all())
        overall[f"{name}_se"] = np.sqrt(summed) / by_method[name].count().replace(0, np.nan)
    together = pd.concat([overall.reset_index().assign(dataset=ALL_DATASETS), board.reset_index()])
    together = together.merge(tables["methods"][["method", "label"]])
    rising = [True, *(entry.better == "lower" for entry in entries)]
    together = together.sort_values(["dataset", *(entry.name for entry in entries)], ascending=rising)
    return together.reindex(columns=list(dict.fromkeys([*COLUMNS["leaderboard"], *together.columns])))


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
