"""A track's leaderboard, as the figures read it and as text.

A *row* has the columns that docs/outputs.md lists. Its method is *complete* if it has all datasets
and no failure of its own, and only then has a rank. The dataset `(all)` sums up the others.
"""

from typing import Any

import pandas as pd

from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import PAPER_TRACK, Score, Track, scores_of
from rmtspca.benchmark.units import BATCHED_TRACKS
from rmtspca.figures.catalogue import NotRun


class Board:
    """The leaderboard of one track, without the methods that only draw curves.

    Attributes
    ----------
    rows : pandas.DataFrame
        The track's table, indexed by dataset and method.
    datasets : list of str
        Those on which a method ran or failed, in the order of the config.
    scores : list of Score
        Those that some method has.
    """

    def __init__(self, tables: Tables, track: Track) -> None:
        self.track = track
        rows = tables[track.table]
        if track is PAPER_TRACK:
            rows = rows[rows["method"].isin(tables.select("methods", embedding=True)["method"])]
        self.rows = rows.set_index(["dataset", "method"])
        tried = set(rows.loc[rows["replicates"] + rows["failed"] > 0, "dataset"])
        self.datasets = [name for name in tables["datasets"]["dataset"] if name in tried]
        self.scores = [
            score for score in scores_of(tables, track) if rows[score.name].notna().any()
        ]

    @property
    def summary_dataset(self) -> str:
        """`(all)`, or the one dataset if there is no other, as its rows have the intervals."""
        return self.datasets[0] if len(self.datasets) == 1 else ALL_DATASETS

    @property
    def summary(self) -> pd.DataFrame:
        """The row that sums up each method, indexed by method, best first."""
        return self.rows.xs(self.summary_dataset)

    @property
    def tried(self) -> pd.DataFrame:
        """The `summary`, without the methods that were skipped everywhere."""
        return self.summary.query("replicates + failed > 0")

    @property
    def replicate_counts(self) -> pd.Series:
        """The number of replicates of each method on each dataset where it ran."""
        counts = self.rows["replicates"].drop(ALL_DATASETS, level="dataset")
        return counts[counts > 0]

    def by_dataset(self, column: str, methods: list[str]) -> pd.DataFrame:
        """Return one column as methods × datasets."""
        return self.rows[column].unstack("dataset").reindex(index=methods, columns=self.datasets)


def scored_board(tables: Tables, track: Track) -> Board:
    """Return a track's board, or raise `NotRun` if it has no score to draw."""
    board = Board(tables, track)
    if board.scores:
        return board
    if board.rows["failed"].any():
        raise NotRun("No method of the track was scored, as its jobs failed.")
    if track.name in BATCHED_TRACKS:
        raise NotRun("No method of the track was scored. It needs `labels` and a `batch`.")
    raise NotRun("No method of the track was scored.")


def status_of(row: Any) -> str:
    """Return a word for a row of a leaderboard that is not complete, and else nothing."""
    if row.complete:
        return ""
    if row.replicates:
        return "incomplete"
    return "failed" if row.failed else "skipped"


def number(value: float, digits: int) -> str:
    """Return a number with this many decimals and a true minus sign, or nothing for NaN."""
    return "" if pd.isna(value) else f"{value:z.{digits}f}".replace("-", "−")


def seconds(value: float) -> str:
    """Return a time with one decimal, or with none from ten seconds on."""
    return number(value, 1 if value < 10 else 0)


def heading_of(score: Score) -> str:
    """Return a score's label with its unit."""
    return f"{score.label}, %" if score.percent else score.label


def score_text(score: Score, mean: float, interval: float = float("nan")) -> str:
    """Return a value of a score in its unit, with ± its interval if it has one."""
    digits = 1 if score.percent else 3
    text = number(score.unit_factor * mean, digits)
    if pd.isna(interval):
        return text
    return f"{text} ± {number(score.unit_factor * interval, digits)}"


def as_text(rows: pd.DataFrame, scores: list[Score]) -> pd.DataFrame:
    """Return one dataset's rows of a leaderboard as text. An empty column is left out.

    `rows` is indexed by method, and so is the result. Of the scores, only those given are shown.
    """
    is_partial = (rows["replicates"] > 0) & ~rows["complete"]
    columns: dict[str, Any] = {
        "method": rows["label"].mask(is_partial, rows["label"] + " (incomplete)"),
        "rank": [number(rank, digits=1) for rank in rows["overall_rank"]],
    }
    for score in scores:
        pairs = zip(rows[score.name], rows[f"{score.name}_ci"], strict=True)
        columns[heading_of(score)] = [score_text(score, mean, interval) for mean, interval in pairs]
    columns["dimensions"] = [number(count, digits=0) for count in rows["dimensions"]]
    columns["CPU s"] = [seconds(time) for time in rows["cpu_seconds"]]
    columns["start-up s"] = [seconds(time) for time in rows["startup_seconds"]]
    columns["MB"] = [number(megabytes, digits=0) for megabytes in rows["peak_memory_mb"]]
    columns["replicates"] = [_replicates_text(row) for row in rows.itertuples()]
    text = pd.DataFrame(columns, index=rows.index)
    return text.loc[:, (text != "").any()]


def _replicates_text(row: Any) -> str:
    """Return how many replicates ran and how many jobs failed, or the status if none ran."""
    if not row.replicates:
        return status_of(row)
    return f"{row.replicates}, and {row.failed} failed" if row.failed else str(row.replicates)
