"""A track's leaderboard: each method on each dataset, and over all of them.

A *board* is that table while it is built, indexed by dataset and method. A track's *usual*
replicates leave out its variants, such as a sorted batch or half of the counts. A method is
*complete* if it has all datasets and no failure of its own: see ranking.py.
"""

import numpy as np
import pandas as pd

from rmtspca.benchmark.planning.registry import HALF
from rmtspca.benchmark.results import ranking
from rmtspca.benchmark.results.intervals import as_all_datasets, means_by_dataset
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import (
    UNSELECTED_TRACK,
    Score,
    Track,
    by_replicate,
    runs_of,
    scores_of,
)

ROW_KEYS = ["dataset", "method"]
COSTS = ["cpu_seconds", "peak_memory_mb", "startup_seconds"]
# Users' programs may read a leaderboard by position, so new columns go last.
FIRST_COLUMNS = [
    *ROW_KEYS,
    "label",
    "datasets",
    "replicates",
    "shared_replicates",
    "noise_reduction",
    "noise_reduction_se",
    "held_out",
    "held_out_se",
    "knn_gain",
    "knn_gain_se",
    "silhouette",
    "silhouette_difference",
    "silhouette_difference_se",
    "cpu_seconds",
    "peak_memory_mb",
    "failed",
]
LAST_COLUMNS = ("default_ari", "dimensions", "overall_rank")  # and those that begin like these


def leaderboard(tables: Tables, track: Track) -> pd.DataFrame:
    """Return a row for each method on each dataset and on `(all)`, the best of each first.

    A method that failed or never ran keeps its row, and comes last. docs/outputs.md lists the
    columns.
    """
    scores = scores_of(tables, track)
    values = {score.name: by_replicate(tables, track, score) for score in scores}
    ranked = [score for score in scores if score.ranked and not values[score.name].empty]

    board = _outcomes(tables, track)
    board[[*COSTS, "dimensions"]] = _costs_and_dimensions(tables, track)
    for name, own_values in values.items():
        _add_means(board, name, own_values)
    if track is UNSELECTED_TRACK:
        for score in ranked:
            _add_means(board, f"{score.name}_lead", _leads(values[score.name], score, track))
            board[f"{score.name}_rank"] = _ranks(values, [score], board)
        board["shared_replicates"] = _shared_replicates(board)
    board["overall_rank"] = _ranks(values, ranked, board) if ranked else np.nan

    board = _best_first(board.reset_index(), scores).merge(tables["methods"][["method", "label"]])
    return board[_in_order(list(board.columns))]


def _usual_rows(tables: Tables, name: str, track: Track) -> pd.DataFrame:
    """Return a table's rows for the track's usual replicates.

    Without labels, the track without gene selection has only its fits on half of the counts.
    """
    rows = tables.select(name, track.role)
    if track is not UNSELECTED_TRACK:
        return rows
    labelled = tables.select("datasets", labelled=True)["dataset"]
    halves = tables.select(name, HALF)
    return pd.concat(
        [rows[rows["dataset"].isin(labelled)], halves[~halves["dataset"].isin(labelled)]]
    )


def _outcomes(tables: Tables, track: Track) -> pd.DataFrame:
    """Count each method's `replicates`, `datasets` and `failed` jobs. Say if it is `complete`.

    The index is dataset and method, with `(all)`. `replicates` counts the usual ones that
    succeeded, and `failed` the jobs on any of the track's replicates.
    """
    usual_runs = _usual_rows(tables, "runs", track)
    runs = runs_of(tables, track)
    usual_runs = usual_runs.assign(is_ok=usual_runs["status"] == "ok")
    runs = runs.assign(has_failed=runs["status"] == "failed")
    each = usual_runs.groupby(ROW_KEYS)["is_ok"].sum().to_frame("replicates")
    each["failed"] = runs.groupby(ROW_KEYS)["has_failed"].sum()
    each["datasets"] = each["replicates"].clip(upper=1)  # 1 or 0, so that their sum counts datasets
    overall = each.groupby("method").sum()
    complete_by_dataset = {
        dataset: ranking.complete_methods(own_runs, track.baseline)
        for dataset, own_runs in runs.groupby("dataset")
    }
    is_complete = [method in complete_by_dataset[dataset] for dataset, method in each.index]
    each["complete"] = np.array(is_complete, dtype=bool)
    overall["complete"] = overall.index.isin(ranking.complete_methods(runs, track.baseline))
    return pd.concat([as_all_datasets(overall), each])


def _costs_and_dimensions(tables: Tables, track: Track) -> pd.DataFrame:
    """Return the medians of `COSTS` and of the dimensions on each dataset, and their means.

    The means are in `(all)`, and are NaN for a method that lacks one of the `owed_datasets`. The
    CPU time leaves out imports and compilation if fits.tsv has it so, and is else the whole job's.
    """
    runs = _usual_rows(tables, "runs", track)
    medians = (
        runs[runs["status"] == "ok"].groupby(ROW_KEYS)[["cpu_seconds", "peak_memory_mb"]].median()
    )

    fits = _usual_rows(tables, "fits", track)
    # One job may give several rows, which share its times. Those leave out its start-up.
    times = fits.rename(columns={"method": "job"}).merge(tables["methods"][["job", "method"]])
    warm_seconds = median_of_fits(times, "cpu_seconds").reindex(medians.index)
    medians["cpu_seconds"] = warm_seconds.fillna(medians["cpu_seconds"])
    medians["startup_seconds"] = median_of_fits(times, "startup_seconds")
    medians["dimensions"] = median_of_fits(fits, "dimensions")

    owed = ranking.owed_datasets(runs, track.baseline)
    by_method = medians[medians.index.isin(owed, level="dataset")].groupby("method")
    is_on_all_datasets = by_method.count() == len(owed)
    return pd.concat([as_all_datasets(by_method.mean().where(is_on_all_datasets)), medians])


def median_of_fits(fits: pd.DataFrame, quantity: str) -> pd.Series:
    """Return the median of one quantity of fits.tsv, by dataset and method."""
    rows = fits[fits["quantity"] == quantity].astype({"value": float})
    return rows.groupby(ROW_KEYS)["value"].median()


def _add_means(board: pd.DataFrame, name: str, values: pd.Series) -> None:
    """Add a score's mean to the board, with its standard error and half its 95% interval."""
    means = means_by_dataset(values)
    board[name] = means["mean"]
    board[f"{name}_se"] = means["standard_error"]
    board[f"{name}_ci"] = means["interval"]


def _leads(values: pd.Series, score: Score, track: Track) -> pd.Series:
    """Return by how much each value is better than the baseline's on the same replicate.

    The leads are indexed by dataset, replicate and method, and are NaN without the baseline.
    """
    by_method = values.unstack("method") * score.sign
    of_baseline = by_method.get(track.baseline, np.nan)
    leads = by_method.sub(of_baseline, axis=0)
    return leads.stack(future_stack=True)


def _ranks(values: dict[str, pd.Series], scores: list[Score], board: pd.DataFrame) -> pd.Series:
    """Return the mean rank by these scores of each complete method, by dataset and on `(all)`.

    `values` holds the result of `by_replicate` for each score, by the score's name.
    """
    signed = pd.concat(
        {score.name: values[score.name] * score.sign for score in scores}, names=["score"]
    )
    complete = board.index[board["complete"]]
    is_complete = signed.index.droplevel(["score", "replicate"]).isin(complete)
    each = ranking.mean_ranks(signed[is_complete])
    complete_overall = {method for dataset, method in complete if dataset == ALL_DATASETS}
    overall = ranking.overall_ranks(signed, complete_overall)
    return pd.concat([as_all_datasets(overall), each])


def _shared_replicates(board: pd.DataFrame) -> pd.Series:
    """Return, for each row, the fewest replicates of a complete method on its dataset, or 0."""
    least = board["replicates"].where(board["complete"]).groupby("dataset").transform("min")
    return least.fillna(0).astype(int)


def _best_first(board: pd.DataFrame, scores: list[Score]) -> pd.DataFrame:
    """Sort each dataset's rows: complete ones first, by overall rank, and else by each score."""
    is_ascending = {"dataset": True, "complete": False, "overall_rank": True}
    is_ascending |= {score.name: score.better == "lower" for score in scores}
    return board.sort_values(list(is_ascending), ascending=list(is_ascending.values()))


def _in_order(columns: list[str]) -> list[str]:
    """Return `FIRST_COLUMNS`, the other means, then the intervals, and `LAST_COLUMNS`.

    `complete` and `startup_seconds` go with the intervals. Within a part, the order stays as it is.
    """
    first = [column for column in FIRST_COLUMNS if column in columns]
    means = []
    intervals = []
    last = []
    for column in columns:
        if column in FIRST_COLUMNS:
            continue
        if column.startswith(LAST_COLUMNS):
            last.append(column)
        elif column.endswith("_ci") or column in ("complete", "startup_seconds"):
            intervals.append(column)
        else:
            means.append(column)
    return [*first, *means, *intervals, *last]
