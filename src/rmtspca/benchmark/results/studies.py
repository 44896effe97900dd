"""Means over replicates for the tracks of a whole study, with each method's costs."""

import pandas as pd

from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.units import STUDY_TRACKS

COSTS = ("cpu_seconds", "startup_seconds")
_KEYS = ["track", "dataset", "method", "metric"]


def study_summary(tables: Tables) -> pd.DataFrame:
    """A mean over the datasets is given only for a method that has a value on each, and that failed on none."""
    costs = tables["fits"].rename(columns={"genes": "track", "quantity": "metric"})
    costs = costs[costs["track"].isin(STUDY_TRACKS) & costs["metric"].isin(COSTS)]
    rows = pd.concat(
        [*(tables[track].assign(track=track) for track in STUDY_TRACKS), costs]
    ).astype({"value": float})
    by_replicate = rows.groupby([*_KEYS, "replicate"], sort=False)[
        "value"
    ].mean()  # over the queries
    each = means_of(by_replicate.groupby(_KEYS, sort=False)).reset_index()
    failed = tables.select("runs", status="failed")["method"]
    is_whole = each.groupby(["track", "method", "metric"])["mean"].transform(
        "count"
    ) == each.groupby(["track", "metric"])["dataset"].transform("nunique")
    grouped = each[is_whole & ~each["method"].isin(failed)].groupby(
        ["track", "method", "metric"], sort=False
    )
    spreads = dict.fromkeys(
        ("standard_error", "interval"), lambda one: (one**2).sum(skipna=False) ** 0.5 / len(one)
    )
    overall = (
        grouped.agg({"mean": "mean", "replicates": "sum"} | spreads)
        .reset_index()
        .assign(dataset=ALL_DATASETS)
    )
    return pd.concat([each, overall]).merge(tables["methods"][["method", "label", "cut_down"]])
