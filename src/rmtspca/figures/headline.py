"""The leaderboard as text: for the report, and for the lines that a run ends with."""

import pandas as pd

from rmtspca.benchmark.planning.registry import BASELINE, UNSELECTED_BASELINE
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables

LEADERS = 4
_MINOR = ("noise reduction, %", "balanced")  # columns that the closing lines have no room for
# The scores that sum up each track of a whole study. The first orders the methods.
STUDY_SCORES = {
    "integration": {
        "knn_error_across_batches": "k-NN error across batches",
        "biology": "biology",
        "mixing": "mixing",
        "lacking_type_kept": "lacking type kept",
    },
    "transfer": {
        "accuracy": "accuracy",
        "balanced_accuracy": "balanced accuracy",
        "novel_type_auc": "AUC for a new type",
    },
    "denoising": {
        "likelihood_gain": "gain",
        "squared_error": "squared error",
        "false_correlations": "false correlations",
    },
}


def study_board(summary: pd.DataFrame, track: str, dataset: str) -> pd.DataFrame:
    """From summary_studies. A method with no mean over the datasets keeps its row, as incomplete."""
    rows = summary[summary["track"] == track]
    labels, named = rows.groupby("method", sort=False)["label"].first(), STUDY_SCORES[track]
    means, intervals = (
        rows[rows["dataset"] == dataset]
        .pivot(index="method", columns="metric", values=column)
        .reindex(index=labels.index, columns=[*named, "cpu_seconds", "startup_seconds"])
        for column in ("mean", "interval")
    )
    board = pd.DataFrame({"method": labels.mask(means.iloc[:, 0].isna(), labels + " (incomplete)")})
    for name, label in named.items():
        spreads = intervals[name].map(lambda value: "" if pd.isna(value) else f" ± {value:.3f}")
        board[label] = means[name].map(lambda value: number(value, 3)) + spreads
    for name, label in (("cpu_seconds", "CPU s"), ("startup_seconds", "start-up s")):
        board[label] = means[name].map(lambda seconds: number(seconds, int(seconds < 10)))
    return board.loc[means.iloc[:, 0].sort_values(ascending=track == "integration").index]


def formatted_leaderboard(
    tables: Tables, board: pd.DataFrame, baseline: str = "PCA"
) -> pd.DataFrame:
    """Means with their 95% intervals, as in the figures. A metric that measured nothing has no column."""
    is_partial = (board["replicates"] > 0) & ~board["complete"].astype(bool)
    columns = {"method": board["label"].mask(is_partial, board["label"] + " (incomplete)").tolist()}
    for entry in tables["metrics"].itertuples():
        if board[entry.name].notna().any():
            factor, digits = (100, 1) if entry.percent else (1, 3)
            label = (
                entry.label.replace("PCA", baseline)
                if entry.column in ("difference", "gain")
                else entry.label
            )
            columns[f"{label}, %" if entry.percent else label] = [
                number(factor * mean, digits)
                + ("" if pd.isna(error) else f" ± {factor * error:.{digits}f}")
                for mean, error in zip(board[entry.name], board[f"{entry.name}_ci"], strict=True)
            ]
    for entry in (
        entry for entry in tables["metrics"].itertuples() if f"{entry.name}_rank" in board
    ):
        columns[f"rank by {entry.label}"] = [
            number(rank, 1) for rank in board[f"{entry.name}_rank"]
        ]
    columns["CPU s"] = [number(seconds, int(seconds < 10)) for seconds in board["cpu_seconds"]]
    columns["start-up s"] = [
        number(seconds, int(seconds < 10)) for seconds in board["startup_seconds"]
    ]
    columns["MB"] = [number(megabytes, 0) for megabytes in board["peak_memory_mb"]]
    columns["replicates"] = [
        f"{ran}, and {failed} failed"
        if ran and failed
        else str(ran)
        if ran
        else "failed"
        if failed
        else "skipped"
        for ran, failed in zip(board["replicates"], board["failed"], strict=True)
    ]
    return pd.DataFrame(columns)


def headline(tables: Tables) -> list[str]:
    """For each track: the leaders, the baseline, the user's own methods, and those that Figure 2 has bars for."""
    bars, verdicts = (
        list(tables.select("methods", bar=True)["method"]),
        tables["claims"]["verdict"].value_counts(),
    )
    words = {"holds": "hold", "fails": "fail", "unclear": "are unclear", "not run": "were not run"}
    claims = ", ".join(f"{verdicts.get(verdict, 0)} {word}" for verdict, word in words.items())
    of_paper = _leaders(tables, "leaderboard", "", "PCA", [BASELINE, *bars])
    unselected = _leaders(
        tables, "leaderboard_unselected", ", from all genes", "scanpy", [UNSELECTED_BASELINE]
    )
    studies = []
    for track, rows in tables["summary_studies"].groupby("track", sort=False):
        names = ", ".join(name for name in rows["dataset"].unique() if name != ALL_DATASETS)
        board = study_board(rows, track, ALL_DATASETS).drop(columns="start-up s")
        studies.append([f"{names}, {track}:", *_aligned(board)])
    parts = [
        *studies,
        unselected,
        of_paper + [f"Of the paper's claims, {claims}."] * bool(of_paper),
    ]
    return [line for part in parts if part for line in ("", *part)][1:]


def _leaders(tables: Tables, name: str, track: str, baseline: str, always: list[str]) -> list[str]:
    board, titles = (
        tables.select(name, dataset=ALL_DATASETS),
        ", ".join(tables["datasets"]["title"]),
    )
    board = board[board["method"].isin(tables.select("methods", embedding=True)["method"])]
    board, always = (
        board[board["replicates"] + board["failed"] > 0],
        [*always, *own_methods(tables)],
    )
    if not board["replicates"].any():
        return []
    shown = formatted_leaderboard(
        tables, board[board["method"].isin([*always, *board["method"][:LEADERS]])], baseline
    )
    percents = [
        column for column in shown if column.endswith("%") and not column.startswith(_MINOR)
    ]
    shown["method"] = shown["method"].mask(
        shown["replicates"] == "failed", shown["method"] + " (failed)"
    )
    shown = shown[["method", *(percents or list(shown)[1:2])[:3], "CPU s"]]
    subject = f"Mean over {titles}" if len(tables["datasets"]) > 1 else titles
    return [
        f"{subject}{track}; {len(shown)} of {len(board)} methods, with 95% intervals:",
        *_aligned(shown),
    ]


def _aligned(shown: pd.DataFrame) -> list[str]:
    widths = [max(len(text) for text in (column, *shown[column])) for column in shown]
    return [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in [list(shown), *shown.to_numpy().tolist()]
    ]


def own_methods(tables: Tables) -> list[str]:
    return list(tables.select("methods", built_in=False)["method"])


def number(value: float, digits: int) -> str:
    return "" if pd.isna(value) else f"{value:z.{digits}f}".replace("-", "−")
