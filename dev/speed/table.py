"""The table of timings, which is written again after each task, and its plot."""

from dataclasses import asdict
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.ticker import NullLocator

from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.figures import style
from speed.tasks import PARTS, Task
from speed.timing import Timing

COLUMNS = (
    "part",
    "task",
    "cores",
    "data",
    "cells",
    "genes",
    "rank",
    "work",
    "peer",
    "seconds",
    "peer_seconds",
    "ratio",
    "target_ratio",
    "met",
    "peak_memory_mb",
    "agreement",
    "machine",
    "commit",
)
_WHOLE_NUMBERS = dict.fromkeys(("cores", "cells", "genes", "rank", "peak_memory_mb"), "Int64")
_ROW_HEIGHT = 0.2  # inches


class SpeedTable:
    """The rows in a file, to which those of this `machine` and `commit` are added."""

    def __init__(self, path: Path, machine: str, commit: str) -> None:
        self._path = path
        self._machine = machine
        self._commit = commit
        stored = pd.read_table(path, dtype={"commit": str}) if path.exists() else pd.DataFrame()
        self.rows = stored.reindex(columns=COLUMNS)

    def has(self, task: Task, cores: int) -> bool:
        """Tell whether a task has been timed on so many cores, on this machine, at this commit."""
        rows = self.rows[self._is_of(task, cores) & (self.rows["machine"] == self._machine)]
        # To write this table into the repository is enough to make it dirty.
        commits = {commit.removesuffix("-dirty") for commit in rows["commit"]}
        return self._commit.removesuffix("-dirty") in commits

    def store(self, task: Task, cores: int, timings: list[Timing]) -> None:
        """Put a task's timings in place of its older ones, and write the file."""
        context = {
            "part": task.part,
            "task": task.name,
            "cores": cores,
            "machine": self._machine,
            "commit": self._commit,
        }
        new = [asdict(row) | {"ratio": row.ratio, "met": row.met} | context for row in timings]
        # Rows that name no task go with the first of their part that is timed again.
        is_unnamed = self.rows["task"].isna() & (self.rows["part"] == task.part)
        kept = self.rows[~(self._is_of(task, cores) | is_unnamed)].to_dict("records")
        rows = pd.DataFrame(kept + new, columns=COLUMNS).astype(_WHOLE_NUMBERS)
        self.rows = rows.sort_values("part", key=lambda part: part.map(PARTS.index), kind="stable")
        write_text(self._path, self.rows.to_csv(sep="\t", index=False, float_format="%.4g"))

    def _is_of(self, task: Task, cores: int) -> pd.Series:
        """Return which rows are of this task on so many cores."""
        return (self.rows["task"] == task.name) & self.rows["cores"].isin([cores])


def plot_ratios(rows: pd.DataFrame, path: Path) -> None:
    """Draw a line for each race, with its ratio on one core and on all, and with its target."""
    names = [
        f"{row.data}, {row.cells:,} cells: {row.work} / {row.peer}" for row in rows.itertuples()
    ]
    lines, distinct_names = pd.factorize(np.array(names))
    ratios = rows["ratio"].to_numpy(float)
    on_one = rows["cores"].isin([1]).to_numpy(bool)

    with matplotlib.rc_context(style.STYLE):
        figure = style.new_figure(11, 1.1 + _ROW_HEIGHT * len(distinct_names))
        axes = figure.subplots()
        axes.plot(ratios[~on_one], lines[~on_one], "o", color=style.BLUE, label="all cores")
        axes.plot(ratios[on_one], lines[on_one], "o", color="black", mfc="none", label="one core")
        targets = rows["target_ratio"].to_numpy(float, na_value=np.nan)
        axes.plot(targets, lines, "|", color=style.RED, ms=11, mew=2, label="target: at most")
        axes.axvline(1, color=style.GREY, linestyle="--", linewidth=1)
        axes.set_yticks(range(len(distinct_names)), map(style.plain, distinct_names), size=8)
        axes.set(xscale="log", xlabel="our time / the peer's", ylim=(lines.max() + 0.5, -0.5))
        axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
        axes.grid(axis="y", color="#EEEEEE")
        figure.legend(loc="outside upper right", ncols=3)
        with atomic_path(path) as draft:
            figure.savefig(draft, dpi=130)
