"""Means and their intervals: over a dataset's replicates, and over the datasets."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy
from scipy.special import stdtrit

from rmtspca.benchmark.results.layout import ALL_DATASETS

# The spread of two values says next to nothing: their 95% interval is ± 12.7 standard errors.
LEAST_REPLICATES = 3
UPPER_QUANTILE = 0.975  # a 95% interval leaves out 2.5% on each side


def half_width(standard_error: Any, count: Any) -> Any:
    """Return half the 95% interval of a mean of `count` values, or NaN for fewer than three.

    That is the standard error times the quantile of Student's t with count − 1 degrees of freedom:
    4.3 for three values, and 2.3 for ten. The arguments are numbers, or series with one index.
    """
    t_quantile = stdtrit(count - 1, UPPER_QUANTILE)
    return standard_error * np.where(count >= LEAST_REPLICATES, t_quantile, np.nan)


def means_of(groups: SeriesGroupBy) -> pd.DataFrame:
    """Return the `mean`, `standard_error`, `replicates` and 95% `interval` of each group.

    A group of fewer than three values has no standard error and no interval.
    """
    means = groups.agg(mean="mean", standard_error="sem", replicates="count")
    means.loc[means["replicates"] < LEAST_REPLICATES, "standard_error"] = np.nan
    means["interval"] = half_width(means["standard_error"], means["replicates"])
    return means


def means_by_dataset(values: pd.Series) -> pd.DataFrame:
    """Return `means_of` each method's replicates on each dataset, and of its datasets in `(all)`.

    `values` is indexed by dataset, method and replicate, and the result by the first two.
    In `(all)` the dataset is the unit, since methods differ far more from one dataset to the next
    than between replicates. A method that lacks one of the datasets has no such row, as the easy
    ones alone would flatter it.
    """
    each = means_of(values.dropna().groupby(["dataset", "method"]))
    n_datasets = each.index.unique("dataset").size
    overall = means_of(each["mean"].groupby("method"))
    # Here `replicates` counts a method's datasets. It then becomes the total over them.
    overall = overall[overall["replicates"] == n_datasets]
    overall["replicates"] = each["replicates"].groupby("method").sum()
    return pd.concat([each, as_all_datasets(overall)])


def as_all_datasets(by_method: Any) -> Any:
    """Put `(all)` before the index of a frame or a series that is indexed by method."""
    return pd.concat({ALL_DATASETS: by_method}, names=["dataset"])
