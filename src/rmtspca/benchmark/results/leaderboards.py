"""One leaderboard for each track."""

import json
from typing import Any

import numpy as np
import pandas as pd

from rmtspca.benchmark.planning.registry import HALF, UNSELECTED, UNSELECTED_BASELINE
from rmtspca.benchmark.results.layout import ALL_DATASETS, COLUMNS
from rmtspca.benchmark.results.tables import Tables

_KEYS = ["dataset", "method"]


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

    Gains and differences are against the baseline on the same replicate, so their standard errors are paired.
    """
    entries, runs = list(tables["metrics"].itertuples()), _of_track(tables, "runs", role)
    runs = runs.assign(replicates=runs["status"] == "ok", failed=runs["status"] == "failed")
    board = runs.groupby(_KEYS)[["replicates", "failed"]].sum()
    for entry in entries:
        grouped = by_replicate(tables, entry, role).groupby(_KEYS)
        board[entry.name], board[f"{entry.name}_se"] = grouped.mean(), grouped.sem()
    # What a method reports of itself leaves out the penalty curve, and counts the shared biwhitening.
    own = (
        _of_track(tables, "fits", role)
        .query("quantity == 'cpu_seconds'")
        .astype({"value": float})
        .rename(columns={"method": "job"})
    )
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


def unselected_leaderboard(tables: Tables) -> pd.DataFrame:
    """The same against scanpy's recipe. A ranked metric also has its paired lead over that, and its mean rank.

    Its means over the datasets take only those on which every method has a value, if there are any.
    """
    board = leaderboard(tables, UNSELECTED).set_index(_KEYS)
    ranked = [
        (entry, by_replicate(tables, entry, UNSELECTED)) for entry in tables.select("metrics", ranked=True).itertuples()
    ]
    ranked = [(entry, values) for entry, values in ranked if len(values)]
    for entry, values in ranked:
        wide = values.unstack("method") * (1 if entry.better == "higher" else -1)
        leads = wide.sub(wide.get(UNSELECTED_BASELINE, np.nan), axis=0).groupby("dataset")
        ranks = pd.concat([_shared_ranks(rows) for _, rows in wide.groupby("dataset")]).groupby("dataset")
        own, complete = (
            values.unstack("method").groupby("dataset"),
            ranks.mean().dropna(axis=1, how="all").dropna().index,
        )
        common = complete if len(complete) else slice(None)
        for name, means, errors in (
            (entry.name, own.mean(), own.sem()),
            (f"{entry.name}_lead", leads.mean(), leads.sem()),
        ):
            errors.loc[ALL_DATASETS] = _error_of_mean(errors.loc[common], means.loc[common])
            means.loc[ALL_DATASETS] = means.loc[common].mean()
            board[name], board[f"{name}_se"] = means.stack(), errors.stack()
        mean_ranks = ranks.mean()
        mean_ranks.loc[ALL_DATASETS] = mean_ranks.loc[common].mean()
        board[f"{entry.name}_rank"] = mean_ranks.stack()
        if "shared_replicates" not in board:
            shared = ranks.size().to_dict() | {ALL_DATASETS: ranks.size().sum()}
            board["shared_replicates"] = board.index.get_level_values("dataset").map(shared)
    board = board.reset_index().sort_values(["dataset", *(f"{entry.name}_rank" for entry, _ in ranked)], kind="stable")
    return board.reindex(columns=list(dict.fromkeys([*COLUMNS["leaderboard_unselected"], *board.columns])))


def _of_track(tables: Tables, name: str, role: str) -> pd.DataFrame:
    """Without labels, the track without gene selection has only its fits on half of the counts."""
    if role != UNSELECTED:
        return tables.select(name, role)
    labelled, whole, half = (
        tables.select("datasets", labelled=True)["dataset"],
        *(tables.select(name, part) for part in (role, HALF)),
    )
    return pd.concat([whole[whole["dataset"].isin(labelled)], half[~half["dataset"].isin(labelled)]])


def _shared_ranks(values: pd.DataFrame) -> pd.DataFrame:
    """Within each replicate on which every method has a value, leaving out the methods that have none at all."""
    return values.dropna(axis=1, how="all").dropna().rank(axis=1, ascending=False)


def _error_of_mean(errors: pd.DataFrame, means: pd.DataFrame) -> pd.Series:
    return np.sqrt((errors**2).where(means.notna(), 0).sum(skipna=False)) / means.count().replace(0, np.nan)
