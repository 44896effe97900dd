"""Judging each claim where the paper makes it: on each dataset, or on the mean over them.

`published` is the paper's own value of a claim's quantity, by dataset. It is None for a claim that
the paper gives no number for. A claim's `role` is its gene set's key in the config.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.claims import CLAIMS, Claim
from rmtspca.benchmark.results.intervals import LEAST_REPLICATES, half_width
from rmtspca.benchmark.results.layout import ALL_DATASETS, PUBLISHED_FILE
from rmtspca.benchmark.results.tables import Tables

PAPER_CELLS = 3000  # in each of the paper's subsamples
PAPER_GENES = {"main": 2000, "spectrum": 2500, "alternative": 2000, "wide": 10000}  # by role
SIZE_TOLERANCE = 0.02  # filters drop a few of the cells and genes that were drawn
PUBLISHED_ROUNDING = 0.005  # some of the paper's numbers have two decimals
PART_OF_MEAN = "in the mean"  # stands in place of a verdict
Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A claim's quantity on one dataset, or over several."""

    mean: float  # NaN if it was not measured
    standard_error: float
    interval: float  # the half-width at 95%; NaN for too few replicates
    replicates: int
    reproduces: bool  # it is on the paper's own data, at the paper's size
    has_failures: bool = False  # some job failed on that data


def claim_rows(tables: Tables) -> Iterator[Row]:
    """Yield the rows of claims.tsv."""
    published = published_numbers()
    for claim in CLAIMS:
        estimates = {
            dataset: _estimate(tables, claim, dataset, is_papers=dataset in published.index)
            for dataset in tables["datasets"]["dataset"]
        }
        yield from judge(claim, estimates, published.get(claim.name))


def published_numbers() -> pd.DataFrame:
    """Return the paper's own value of each claim's quantity, as datasets × claims."""
    return pd.read_table(PUBLISHED_FILE, comment="#", index_col="dataset")


def is_paper_size(subsamples: pd.DataFrame, role: str) -> bool:
    """Say whether these rows of subsamples.tsv have the paper's numbers of cells and genes."""
    sizes = subsamples[["n_cells", "n_genes"]].astype(float).mean()
    return bool(np.allclose(sizes, [PAPER_CELLS, PAPER_GENES[role]], rtol=SIZE_TOLERANCE))


def _estimate(tables: Tables, claim: Claim, dataset: str, is_papers: bool) -> Estimate:
    """Measure a claim on one dataset. `is_papers` says that it has the name of one of theirs."""
    values = claim.measure(tables, dataset).astype(float).dropna()
    subsamples = tables.select("subsamples", claim.role, dataset=dataset)
    is_simulated = tables.select("datasets", dataset=dataset)["simulated"].any()
    failures = tables.select("runs", claim.role, dataset=dataset, status="failed")
    return _mean_of(
        values,
        replicates=len(values),
        reproduces=is_papers and not is_simulated and is_paper_size(subsamples, claim.role),
        has_failures=not failures.empty,
    )


def _mean_of(values: pd.Series, **other_fields: Any) -> Estimate:
    """Return the mean of independent values, with its t interval if there are enough of them.

    `other_fields` are the remaining ones of `Estimate`.
    """
    standard_error = values.sem() if len(values) >= LEAST_REPLICATES else np.nan
    return Estimate(
        mean=values.mean(),
        standard_error=standard_error,
        interval=float(half_width(standard_error, len(values))),
        **other_fields,
    )


def judge(claim: Claim, estimates: dict[str, Estimate], published: pd.Series | None) -> list[Row]:
    """Return a claim's row for each dataset, and one for their mean if it is made of that."""
    rows = {
        dataset: _row(claim, dataset, estimate) | _beside_published(published, dataset, estimate)
        for dataset, estimate in estimates.items()
    }
    if claim.of_the_mean and published is not None:
        row_of_mean = _judge_mean(claim, estimates, published.dropna())
        if row_of_mean:
            for dataset in _measured(estimates):
                rows[dataset]["verdict"] = PART_OF_MEAN
            rows[ALL_DATASETS] = row_of_mean
    return list(rows.values())


def _measured(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """Keep the datasets on which the quantity has a value."""
    return {name: estimate for name, estimate in estimates.items() if not np.isnan(estimate.mean)}


def _judge_mean(claim: Claim, estimates: dict[str, Estimate], published: pd.Series) -> Row | None:
    """Return the row for the mean: over the paper's datasets if any has run, else over all.

    One or two other datasets give their mean no interval. They have no such row, and each is judged
    by itself.
    """
    measured = _measured(estimates)
    reproduced = [
        estimate for name, estimate in measured.items() if estimate.reproduces and name in published
    ]
    has_all_of_paper = len(reproduced) == len(published)
    if reproduced:
        mean = _mean_over_papers_datasets(reproduced, reproduces=has_all_of_paper)
    elif len(measured) >= LEAST_REPLICATES:
        mean = _mean_over_other_datasets(list(measured.values()))
    else:
        return None

    row = _row(claim, ALL_DATASETS, mean) | _published_mean(published)
    # The paper's own numbers miss the limit on some subsets of its datasets.
    is_subset_of_paper = bool(reproduced) and not has_all_of_paper
    # A dataset that a failure took out of the mean may have been the hard one.
    has_lost_dataset = any(estimates[name].has_failures for name in estimates.keys() - measured)
    if is_subset_of_paper or has_lost_dataset:
        row["verdict"] = "unclear"
    return row


def _mean_over_other_datasets(parts: list[Estimate]) -> Estimate:
    """Return the mean with the dataset as its unit, which asks if the claim carries over."""
    means = pd.Series([part.mean for part in parts])
    return _mean_of(means, replicates=sum(part.replicates for part in parts), reproduces=False)


def _mean_over_papers_datasets(parts: list[Estimate], reproduces: bool) -> Estimate:
    """Return the mean over the paper's own datasets, whose only error is that of the replicates.

    The paper's number is the mean of just these datasets, so they are no sample of others. The
    mean of m independent estimates has the standard error √(Σ se²) / m, and their intervals are
    joined in the same way.
    """
    return Estimate(
        mean=float(np.mean([part.mean for part in parts])),
        standard_error=float(np.linalg.norm([part.standard_error for part in parts])) / len(parts),
        interval=float(np.linalg.norm([part.interval for part in parts])) / len(parts),
        replicates=sum(part.replicates for part in parts),
        reproduces=reproduces,
    )


def verdict(mean: float, interval: float, above: float, below: float) -> str:
    """Return `holds` if mean ± interval is within the limits, `fails` if outside, or `unclear`.

    The limits are `above` and `below`. A mean of NaN is `not run`, and an interval of NaN
    `unclear`.
    """
    if np.isnan(mean):
        return "not run"
    low = mean - interval
    high = mean + interval
    if low > above and high < below:
        return "holds"
    return "fails" if high < above or low > below else "unclear"


def _row(claim: Claim, dataset: str, estimate: Estimate) -> Row:
    """Return a row of claims.tsv, without the paper's number."""
    return {
        "claim": claim.name,
        "dataset": dataset,
        "scope": "reproduction" if estimate.reproduces else "carry-over",
        "verdict": verdict(estimate.mean, estimate.interval, claim.above, claim.below),
        "ours": estimate.mean,
        "standard_error": estimate.standard_error,
        "interval": estimate.interval,
        "replicates": estimate.replicates,
        "statement": claim.statement,
        "rule": claim.rule,
        "source": f"Chardès 2025, {claim.source}",
    }


def _published_mean(published: pd.Series) -> Row:
    """Return the columns that give the paper's mean over its datasets."""
    return {
        "published": published.mean(),
        "published_on": f"mean of the paper's {published.count()} datasets",
    }


def _beside_published(published: pd.Series | None, dataset: str, estimate: Estimate) -> Row:
    """Return the columns that give the paper's number, and say whether ours matches it.

    Where the estimate is no reproduction, or the paper has no number for the dataset, they give the
    paper's mean and no match.
    """
    if published is None:
        return {"published_on": "an ordering in the figure"}
    if not estimate.reproduces or np.isnan(published[dataset]):
        return _published_mean(published)
    row = {"published": published[dataset], "published_on": "this dataset"}
    # Most published numbers are single draws, so they are held to the interval of one more draw.
    # For n replicates with the standard deviation s, that is t s √(1 + 1/n) = interval · √(n + 1).
    reach = estimate.interval * np.sqrt(estimate.replicates + 1) + PUBLISHED_ROUNDING
    if not np.isnan(reach):
        is_match = abs(estimate.mean - published[dataset]) <= reach
        row["matches_published"] = "yes" if is_match else "no"
    return row
