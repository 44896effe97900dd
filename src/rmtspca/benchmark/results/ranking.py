"""The one place where methods are ranked, for every leaderboard and every figure.

`runs` are rows of runs.tsv, with one for each method on each replicate. `baseline` is the method
against which the track measures gains, or is empty if it has none.
"""

import pandas as pd

from rmtspca.benchmark.results.layout import UNIT


def owed_datasets(runs: pd.DataFrame, baseline: str) -> set[str]:
    """Return the datasets that a method must have: the baseline's, or else all that any has.

    Without labels, only the methods that give loadings run, and the baseline is not among them.
    """
    succeeded = runs[runs["status"] == "ok"]
    of_baseline = succeeded[succeeded["method"] == baseline]
    return set(of_baseline["dataset"]) or set(succeeded["dataset"])


def complete_methods(runs: pd.DataFrame, baseline: str) -> set[str]:
    """Return the methods that ran on all `owed_datasets`, and that failed nowhere by themselves.

    Only these are ranked. The replicate that a method failed on may well be its worst, so the
    mean of the others would flatter it. One that all methods lost, as to a download, flatters none.
    """
    owed = owed_datasets(runs, baseline)
    datasets_by_method = runs[runs["status"] == "ok"].groupby("method")["dataset"].agg(set)
    complete = {method for method, datasets in datasets_by_method.items() if datasets >= owed}
    for _, jobs in runs.groupby(list(UNIT)):
        is_lost_to_all = len(jobs) > 1 and not (jobs["status"] == "ok").any()
        if not is_lost_to_all:
            complete -= set(jobs.loc[jobs["status"] == "failed", "method"])
    return complete


def mean_ranks(values: pd.Series) -> pd.Series:
    """Return each method's mean rank over the scores, by dataset and method. The best rank is 1.

    `values` are higher for the better method. Their index has the levels `dataset`, `score` and
    `method`, and may have `replicate`.
    """
    by_dataset = {}
    for dataset, own_values in values.dropna().groupby("dataset"):
        n_methods = own_values.index.unique("method").size
        by_score = [_ranks_by_one_score(one, n_methods) for _, one in own_values.groupby("score")]
        by_dataset[dataset] = pd.DataFrame(by_score).mean()
    ranks = pd.DataFrame(by_dataset, dtype=float).rename_axis(index="method", columns="dataset")
    return ranks.T.stack(future_stack=True).dropna()


def _ranks_by_one_score(values: pd.Series, n_methods: int) -> pd.Series:
    """Return the mean ranks of the methods that have this score, from 1 to `n_methods`.

    Only the replicates that all of them have count, so that none gains by an easy one. If some
    methods lack the score, the ranks r of the m others are stretched, so that last is still last:
    to 1 + (r − 1) (n_methods − 1) / (m − 1). A method that alone has the score gets 1.
    """
    ranks = values.unstack("method").dropna().rank(axis=1, ascending=False).mean()
    if len(ranks) == 1:
        return ranks
    return 1 + (ranks - 1) * (n_methods - 1) / (len(ranks) - 1)


def overall_ranks(values: pd.Series, complete: set[str]) -> pd.Series:
    """Return the `mean_ranks` of the complete methods, averaged over the datasets, best first.

    `values` are as for `mean_ranks`. A method that has no rank on some dataset is left out.
    """
    is_complete = values.index.get_level_values("method").isin(complete)
    by_dataset = mean_ranks(values[is_complete]).unstack("method")
    return by_dataset.mean(skipna=False).dropna().sort_values(kind="stable")
