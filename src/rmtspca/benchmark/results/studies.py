"""summary_studies.tsv: the mean of every score in the tracks of a whole study, in long form.

Those tracks are integration, label transfer and denoising.
"""

import pandas as pd

from rmtspca.benchmark.results.intervals import means_by_dataset
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.ranking import complete_methods
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import REPLICATE_KEYS, STUDY_SCORES, TRACKS, runs_of

TIMES = ("cpu_seconds", "startup_seconds")


def study_summary(tables: Tables) -> pd.DataFrame:
    """Return a row for each track, dataset, method and score. `(all)` has complete methods only."""
    summary = pd.concat([_summary_of_track(tables, name) for name in STUDY_SCORES])
    return summary.merge(tables["methods"][["method", "label", "cut_down"]])


def _summary_of_track(tables: Tables, name: str) -> pd.DataFrame:
    """Return the means of one track's scores and of its methods' times, or no rows without any."""
    times = tables.select("fits", name).rename(columns={"quantity": "metric"})
    times = times[times["metric"].isin(TIMES)]
    columns = ["metric", *REPLICATE_KEYS, "value"]
    rows = pd.concat([tables[name][columns], times[columns]]).astype({"value": float})
    # A replicate of label transfer has a row for each query.
    values = rows.groupby(["metric", *REPLICATE_KEYS])["value"].mean()
    means = [
        means_by_dataset(own_values).reset_index().assign(track=name, metric=metric)
        for metric, own_values in values.groupby("metric")
    ]
    if not means:
        return pd.DataFrame(columns=["method"])
    summary = pd.concat(means)
    complete = complete_methods(runs_of(tables, TRACKS[name]), TRACKS[name].baseline)
    is_complete = summary["method"].isin(complete)
    return summary[is_complete | (summary["dataset"] != ALL_DATASETS)]
