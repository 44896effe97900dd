"""One leaderboard for each track."""

import json
from typing import Any

import numpy as np
import pandas as pd

from rmtspca.benchmark.planning.registry import BASELINE, HALF, UNSELECTED, UNSELECTED_BASELINE
from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables

_KEYS, _COSTS = ["dataset", "method"], ["cpu_seconds", "peak_memory_mb"]
_FIRST = [
    f"{name}{suffix}"
    for name in ("noise_reduction", "held_out", "knn_gain")
    for suffix in ("", "_se")
]
_FIRST += [
    "silhouette",
    "silhouette_difference",
    "silhouette_difference_se",
]  # columns are added, and never moved


def by_replicate(tables: Tables, entry: Any, role: str) -> pd.Series:
    """One column of the leaderboard, for each dataset, method and replicate. `entry` is its row of metrics.tsv."""
    rows = tables.select(entry.metric, entry.role if entry.role and role == UNSELECTED else role)
    for column, wanted in json.loads(entry.where).items():
        if len(rows) and not isinstance(wanted, str):  # the config may have other neighbours, say
            wanted = rows[column].iloc[(rows[column] - wanted).abs().argmin()]
        rows = rows[rows[column] == wanted]
    return rows.groupby([*_KEYS, "replicate"])[entry.column].agg(entry.summary)


def leaderboard(tables: Tables, role: str = "main") -> pd.DataFrame:
    """Each method on each dataset, then its mean over the datasets. A method that never ran keeps its row.

    Gains and leads are against the baseline on the same replicate, so their intervals are paired. In the track
    without gene selection, a ranked metric also has its mean rank on the replicates that the methods share.
    """
    entries, board = list(tables["metrics"].itertuples()), _runs(tables, role)
    measured, ranks = {entry.name: by_replicate(tables, entry, role) for entry in entries}, {}
    for entry in (
        entry
        for entry in entries
        if entry.ranked and role == UNSELECTED and len(measured[entry.name])
    ):
        wide = measured[entry.name].unstack("method") * (1 if entry.better == "higher" else -1)
        leads = wide.sub(wide.get(UNSELECTED_BASELINE, np.nan), axis=0)
        measured[f"{entry.name}_lead"] = leads.stack()
        shared = [rows.dropna(axis=1, how="all").dropna() for _, rows in wide.groupby("dataset")]
        ranks[entry.name] = pd.concat(shared).rank(axis=1, ascending=False).groupby("dataset")
    for name, values in measured.items():
        found = means_of(values.groupby(_KEYS))
        board[[name, f"{name}_se", f"{name}_ci"]] = found[["mean", "standard_error", "interval"]]
        if name.endswith("_lead") and (ranked := name.removesuffix("_lead")) in ranks:
            board[f"{ranked}_rank"] = ranks[ranked].mean().stack()
    for shared in list(ranks.values())[:1]:
        board["shared_replicates"] = board.index.get_level_values("dataset").map(shared.size())
    board = pd.concat(
        [_over_datasets(board, role).assign(dataset=ALL_DATASETS), board.reset_index()]
    )
    order = {f"{name}_rank": True for name in ranks} | {
        entry.name: entry.better == "lower" for entry in entries
    }
    board = board.merge(tables["methods"][["method", "label"]])
    board = board.sort_values(
        ["dataset", "complete", *order], ascending=[True, False, *order.values()]
    )
    first = [
        *_KEYS,
        "label",
        "datasets",
        "replicates",
        *["shared_replicates"] * (role == UNSELECTED),
        *_FIRST,
        *_COSTS,
    ]
    rest = sorted(
        board.columns,
        key=lambda name: name.endswith("_ci") or name in ("complete", "startup_seconds"),
    )
    return board.reindex(columns=list(dict.fromkeys([*first, "failed", *rest])))


def _runs(tables: Tables, role: str) -> pd.DataFrame:
    """How often each method ran and failed on each dataset, and its median costs there."""
    runs = _of_track(tables, "runs", role)
    runs = runs.assign(replicates=runs["status"] == "ok", failed=runs["status"] == "failed")
    board = runs.groupby(_KEYS)[["replicates", "failed"]].sum()
    board[_COSTS] = runs[runs["replicates"]].groupby(_KEYS)[_COSTS].median()
    # What a method reports of itself leaves out its start-up and the penalty curve, and counts the shared biwhitening.
    own = (
        _of_track(tables, "fits", role)
        .rename(columns={"method": "job"})
        .merge(tables["methods"][["job", "method"]])
    )
    for name in ("cpu_seconds", "startup_seconds"):
        found = (
            own[own["quantity"] == name].astype({"value": float}).groupby(_KEYS)["value"].median()
        )
        board[name] = found.reindex(board.index).fillna(board.get(name, np.nan))
    has_run = board["replicates"] > 0
    return board.assign(datasets=has_run.astype(int), complete=has_run & (board["failed"] == 0))


def _over_datasets(board: pd.DataFrame, role: str) -> pd.DataFrame:
    """A mean takes every dataset on which any method has a value, or it is blank: easy sets alone would flatter."""
    counts = [
        name for name in ("replicates", "failed", "datasets", "shared_replicates") if name in board
    ]
    overall, ran = (
        board.groupby("method")[counts].sum(),
        board["datasets"].unstack("method", fill_value=0) > 0,
    )
    owed = ran[ran.get(UNSELECTED_BASELINE if role == UNSELECTED else BASELINE, ran.any(axis=1))]
    overall["complete"] = owed.all() & ran.any() & (overall["failed"] == 0)
    for name in board.columns.drop([*counts, "complete"]):
        is_spread = name.endswith(("_se", "_ci")) and name[:-3] in board
        counted = board[name[:-3] if is_spread else name].unstack("method").dropna(how="all").index
        values = (
            board[name]
            .unstack("method")
            .loc[owed.index if name in (*_COSTS, "startup_seconds") else counted]
        )
        spread = np.sqrt((values**2).sum(skipna=False, min_count=1)) / max(len(values), 1)
        overall[name] = spread if is_spread else values.mean(skipna=False)
    return overall.reset_index()


def _of_track(tables: Tables, name: str, role: str) -> pd.DataFrame:
    """Without labels, the track without gene selection has only its fits on half of the counts."""
    if role != UNSELECTED:
        return tables.select(name, role)
    labelled = tables.select("datasets", labelled=True)["dataset"]
    whole, half = tables.select(name, role), tables.select(name, HALF)
    return pd.concat(
        [whole[whole["dataset"].isin(labelled)], half[~half["dataset"].isin(labelled)]]
    )
