"""Ranks, on values that are made up so that a careless ranking would differ."""

import pandas as pd
import pytest

from rmtspca.benchmark.results.ranking import complete_methods, mean_ranks, overall_ranks


def values_of(score="error", dataset="a", **by_method):
    values = {
        (dataset, score, method, replicate): value
        for method, own_values in by_method.items()
        for replicate, value in enumerate(own_values, 1)
    }
    return pd.Series(values).rename_axis(["dataset", "score", "method", "replicate"])


def runs_of(*rows):
    columns = ["dataset", "replicate", "method", "status"]
    return pd.DataFrame(rows, columns=columns).assign(genes="all")


def test_ranks_rest_on_the_replicates_that_all_methods_have():
    ranks = mean_ranks(values_of(quick=[9, 1, 1], slow=[8]))
    assert ranks["a"].to_dict() == {"quick": 1, "slow": 2}


def test_each_score_counts_the_same_and_none_is_dropped_because_a_method_lacks_it():
    first = values_of("first", ours=[3, 3, 3], rival=[2, 2, 2], slow=[1, 1, 1])
    second = values_of("second", ours=[1], rival=[2])
    ranks = mean_ranks(pd.concat([first, second]))
    assert ranks["a"].to_dict() == pytest.approx({"ours": 2, "rival": 1.5, "slow": 3})


def test_a_method_that_failed_has_no_rank_and_takes_no_replicate_from_the_others():
    values = values_of(lucky=[9], steady=[1, 5, 5], other=[2, 4, 4])
    assert list(overall_ranks(values, complete={"steady", "other"}).index) == ["steady", "other"]


def test_a_method_is_complete_if_it_ran_wherever_the_baseline_did():
    runs = runs_of(
        *[("a", 1, method, "ok") for method in ("pca", "fista", "partial")],
        ("b", 1, "pca", "ok"),
        ("b", 1, "fista", "ok"),
        ("b", 1, "partial", "skipped"),
        ("unlabelled", 1, "pca", "skipped"),
        ("unlabelled", 1, "fista", "ok"),
    )
    assert complete_methods(runs, baseline="pca") == {"pca", "fista"}


def test_only_a_failure_of_its_own_counts_against_a_method():
    methods = ("steady", "flaky")
    runs = runs_of(
        *[("a", 1, method, "ok") for method in methods],
        ("a", 2, "steady", "ok"),
        ("a", 2, "flaky", "failed"),
        *[("unreachable", 1, method, "failed") for method in methods],
    )
    assert complete_methods(runs, baseline="") == {"steady"}
