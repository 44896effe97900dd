"""Simulated cells to be scored, a way to call a metric's file, and edited copies of a snapshot."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from manual.redraw import summarise_again
from rmtspca.benchmark.results.tables import Tables

ROOT = Path(__file__).parents[2]
SNAPSHOTS = ROOT / "results/snapshot"

# 300 cells of four types in three batches. Type 3 is in the first batch alone.
_rng = np.random.default_rng(0)
TYPES = _rng.integers(4, size=300)
BATCHES = np.where(TYPES == 3, 0, _rng.integers(3, size=300))
POINTS = (
    _rng.normal(size=(300, 5))
    + 1.2 * _rng.normal(size=(4, 5))[TYPES]
    + 0.5 * _rng.normal(size=(3, 5))[BATCHES]
)


def measured(file, function, **attributes):
    """Return what a metric of rules/metrics/ gives for a result with these attributes."""
    metric = runpy.run_path(str(ROOT / f"rules/metrics/{file}.py"))[function]
    return metric(SimpleNamespace(seed=0, **attributes))


def by_metric(rows):
    """Return the rows of a study's metric as a dictionary of values."""
    return {row["metric"]: row["value"] for row in rows}


class EditedSnapshot:
    """A copy of a snapshot's tables, which a test cuts down to the run that it needs."""

    def __init__(self, name, folder):
        self.folder = Path(folder)
        ignored = shutil.ignore_patterns("*.png", "umaps.tsv")
        shutil.copytree(SNAPSHOTS / name, folder, dirs_exist_ok=True, ignore=ignored)

    def edit(self, change):
        """Put `change(name, rows)` in the place of each table, whose columns are all text."""
        for path in self.folder.rglob("*.tsv"):
            rows = pd.read_table(path, dtype=str, keep_default_na=False)
            change(path.stem, rows).to_csv(path, sep="\t", index=False)

    def keep(self, column, values):
        """Keep the rows that have one of these values, or none, in this column."""
        kept = ["", *map(str, values)]
        self.edit(lambda _, rows: rows[rows[column].isin(kept)] if column in rows else rows)

    def fail(self, dataset, method, replicate):
        """Make one replicate of a method a failure, without measurements."""

        def with_failure(name, rows):
            if not {"dataset", "method", "replicate"} <= set(rows):
                return rows
            is_failed = rows[["dataset", "method", "replicate"]].eq(
                [dataset, method, str(replicate)]
            )
            if name == "runs":
                return rows.assign(status=rows["status"].mask(is_failed.all(axis=1), "failed"))
            return rows[~is_failed.all(axis=1)]

        self.edit(with_failure)

    def configure(self, **settings):
        """Change some keys of the run's config."""
        path = self.folder / "settings.tsv"
        rows = pd.read_table(path, dtype=str, keep_default_na=False, index_col="key")
        for key, value in settings.items():
            rows.loc[key, "value"] = json.dumps(value)
        rows.to_csv(path, sep="\t")

    def summarised(self):
        """Work out the summaries again, and return the tables."""
        summarise_again(self.folder)
        return Tables(self.folder)
