"""The leaderboard as text: for the report, and for the lines that a run ends with."""

import pandas as pd

from rmtspca.benchmark.planning.registry import BASELINE
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables

LEADERS = 4


def formatted_leaderboard(tables: Tables, board: pd.DataFrame) -> pd.DataFrame:
    """Means ± 2 standard errors, as in the figures. A metric that measured nothing has no column."""
    columns = {"method": board["label"].tolist()}
    for entry in tables["metrics"].itertuples():
        if board[entry.name].notna().any():
            factor, digits = (100, 1) if entry.percent else (1, 3)
            columns[f"{entry.label}, %" if entry.percent else entry.label] = [
                _number(factor * mean, digits) + ("" if pd.isna(error) else f" ± {2 * factor * error:.{digits}f}")
                for mean, error in zip(board[entry.name], board[f"{entry.name}_se"], strict=True)
            ]
    columns["CPU s"] = [_number(seconds, int(seconds < 10)) for seconds in board["cpu_seconds"]]
    columns["MB"] = [_number(megabytes, 0) for megabytes in board["peak_memory_mb"]]
    columns["replicates"] = [
        f"{ran}, and {failed} failed" if ran and failed else str(ran) if ran else "failed" if failed else "skipped"
        for ran, failed in zip(board["replicates"], board["failed"], strict=True)
    ]
    return pd.DataFrame(columns)


def headline(tables: Tables) -> list[str]:
    """The leaders, the methods that Figure 2 has bars for, and PCA."""
    board, titles = tables.select("leaderboard", dataset=ALL_DATASETS), ", ".join(tables["datasets"]["title"])
    board = board[board["method"].isin(tables.select("methods", embedding=True)["method"]) & (board["replicates"] > 0)]
    if board.empty:
        return []
    always = [BASELINE, *tables.select("methods", bar=True)["method"], *board["method"][:LEADERS]]
    shown = formatted_leaderboard(tables, board[board["method"].isin(always)])
    percents = [column for column in shown if column.endswith("%") and not column.startswith("noise reduction, %")]
    shown = shown[["method", *(percents or list(shown)[1:2])[:3], "CPU s"]]
    widths = [max(len(text) for text in (column, *shown[column])) for column in shown]
    rows = [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in [list(shown), *shown.to_numpy().tolist()]
    ]
    verdicts = tables["claims"]["verdict"].value_counts()
    words = {"holds": "hold", "fails": "fail", "unclear": "are unclear", "not run": "were not run"}
    claims = ", ".join(f"{verdicts.get(verdict, 0)} {word}" for verdict, word in words.items())
    subject = f"Mean over {titles}" if len(tables["datasets"]) > 1 else titles
    return [
        f"{subject}; {len(shown)} of {len(board)} methods, ± 2 standard errors:",
        *rows,
        f"Of the paper's claims, {claims}.",
    ]


def _number(value: float, digits: int) -> str:
    return "" if pd.isna(value) else f"{value:z.{digits}f}".replace("-", "−")
