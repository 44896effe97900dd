"""Means and intervals, over replicates and over datasets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rmtspca.benchmark.results.intervals import means_by_dataset, means_of


def replicates(**by_dataset):
    """Return one method's values, indexed as a leaderboard's are."""
    values = {
        (dataset, "ours", replicate): value
        for dataset, own_values in by_dataset.items()
        for replicate, value in enumerate(own_values, 1)
    }
    return pd.Series(values).rename_axis(["dataset", "method", "replicate"])


@pytest.mark.parametrize("count", [3, 10])
def test_an_interval_covers_the_true_mean_nineteen_times_in_twenty(count):
    draws = pd.DataFrame(np.random.default_rng(0).normal(size=(4000, count))).stack()
    means = means_of(draws.groupby(level=0))
    assert np.mean(means["mean"].abs() < means["interval"]) == pytest.approx(0.95, abs=0.012)


def test_two_replicates_and_two_datasets_give_no_interval():
    means = means_by_dataset(replicates(a=[1, 2], b=[4, 5, 6])).xs("ours", level="method")
    assert means["mean"].to_dict() == {"a": 1.5, "b": 5, "(all)": 3.25}
    assert list(means.dropna(subset=["interval", "standard_error"], how="all").index) == ["b"]


def test_the_interval_over_datasets_takes_the_dataset_as_its_unit():
    values = replicates(a=[0.9, 1, 1.1], b=[4.9, 5.1], c=[11.9, 12, 12.1, 12])
    overall = means_by_dataset(values).loc["(all)", "ours"]
    low, high = stats.ttest_1samp([1, 5, 12], 0).confidence_interval()
    assert overall["mean"] - overall["interval"] == pytest.approx(low)
    assert overall["mean"] + overall["interval"] == pytest.approx(high)
    assert overall["replicates"] == 9


def test_a_method_that_lacks_a_dataset_has_no_mean_over_them():
    rival = replicates(easy=[9]).rename({"ours": "rival"}, level="method")
    means = means_by_dataset(pd.concat([replicates(easy=[8], hard=[1]), rival]))
    assert list(means.loc["(all)"].index) == ["ours"]
