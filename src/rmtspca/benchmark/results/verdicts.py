"""Judging each claim at the level at which the paper makes it: on each dataset, or on the mean over them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmtspca.benchmark.results.claims import CLAIMS, Claim
from rmtspca.benchmark.results.intervals import half_width
from rmtspca.benchmark.results.layout import ALL_DATASETS, PUBLISHED_FILE
from rmtspca.benchmark.results.tables import Tables

PAPER_SIZES = {"main": (3000, 2000), "spectrum": (3000, 2500)}
PART_OF_MEAN = "in the mean"  # in place of a verdict
LEAST_REPLICATES = 3
Row = dict[str, Any]


class Measured(NamedTuple):
    ours: float
    standard_error: float
    replicates: int
    reproduces: bool  # on one of the paper's datasets, at its size
    interval: float = 0  # the half-width at 95%; NaN below LEAST_REPLICATES
    has_failed: bool = False


def claim_rows(tables: Tables) -> Iterator[Row]:
    published = published_numbers()
    for claim in CLAIMS:
        found = {}
        for dataset in tables["datasets"]["dataset"]:
            values = claim.measure(tables, dataset).astype(float)
            reproduces = dataset in published.index and _at_paper_size(tables, dataset, claim.role)
            interval = (
                half_width(values.sem(), values.count())
                if values.count() >= LEAST_REPLICATES
                else np.nan
            )
            has_failed = (
                len(tables.select("runs", claim.role, dataset=dataset, status="failed")) > 0
            )
            found[dataset] = Measured(
                values.mean(), values.sem(), values.count(), reproduces, interval, has_failed
            )
        yield from judged(claim, found, published.get(claim.name))


def published_numbers() -> pd.DataFrame:
    return pd.read_csv(PUBLISHED_FILE, sep="\t", comment="#", index_col="dataset")


def judged(claim: Claim, found: dict[str, Measured], published: pd.Series | None) -> Iterator[Row]:
    rows = {
        dataset: _row(claim, dataset, one) | _beside_published(published, dataset, one)
        for dataset, one in found.items()
    }
    parts = {dataset: one for dataset, one in found.items() if not np.isnan(one.ours)}
    if claim.of_the_mean and published is not None and parts:
        papers = {
            name: one
            for name, one in parts.items()
            if one.reproduces and name in published.dropna()
        }
        if papers or len(parts) > 1:
            rows |= {dataset: rows[dataset] | {"verdict": PART_OF_MEAN} for dataset in parts}
            mean = _mean_of(list((papers or parts).values()), len(papers) == published.count())
            rows[ALL_DATASETS] = _row(claim, ALL_DATASETS, mean) | _published_mean(published)
        if (
            0 < len(papers) < published.count()
        ):  # the paper's own numbers miss the limit on some such subsets
            rows[ALL_DATASETS]["verdict"] = "unclear"
        if ALL_DATASETS in rows and any(
            one.has_failed for name, one in found.items() if name not in parts
        ):
            rows[ALL_DATASETS]["verdict"] = (
                "unclear"  # the mean lacks a dataset, perhaps the hard one
            )
    yield from rows.values()


def verdict(mean: float, interval: float, above: float, below: float) -> str:
    """`holds` if mean ± interval lies within the limits, `fails` if it lies outside, else `unclear`."""
    if np.isnan(mean):
        return "not run"
    low, high = mean - interval, mean + interval
    if low > above and high < below:
        return "holds"
    return "fails" if high < above or low > below else "unclear"


def _mean_of(parts: list[Measured], reproduces: bool) -> Measured:
    means, errors, replicates, _, intervals, _ = zip(*parts, strict=True)
    error, interval = (
        float(np.linalg.norm(spreads)) / len(parts) for spreads in (errors, intervals)
    )
    return Measured(float(np.mean(means)), error, sum(replicates), reproduces, interval)


def _row(claim: Claim, dataset: str, found: Measured) -> Row:
    return {
        "claim": claim.name,
        "dataset": dataset,
        "scope": "reproduction" if found.reproduces else "carry-over",
        "verdict": verdict(found.ours, found.interval, claim.above, claim.below),
        **found._asdict(),
        "statement": claim.statement,
        "rule": claim.rule,
        "source": f"Chardès 2025, {claim.source}",
    }


def _at_paper_size(tables: Tables, dataset: str, role: str) -> bool:
    sizes = tables.select("subsamples", role, dataset=dataset)[["n_cells", "n_genes"]].mean()
    is_simulated = tables.select("datasets", dataset=dataset)["simulated"].any()
    return not is_simulated and bool(np.allclose(sizes.astype(float), PAPER_SIZES[role], rtol=0.02))


def _published_mean(numbers: pd.Series) -> Row:
    return {
        "published": numbers.mean(),
        "published_on": f"mean of the paper's {numbers.count()} datasets",
    }


def _beside_published(numbers: pd.Series | None, dataset: str, found: Measured) -> Row:
    if numbers is None:
        return {"published_on": "an ordering in the figure"}
    if not found.reproduces or np.isnan(numbers[dataset]):
        return _published_mean(numbers)
    # Most published numbers are single draws, so they are held to the spread of one replicate.
    reach = found.interval * (found.replicates + 1) ** 0.5
    matches = (
        ""
        if np.isnan(reach)
        else "yes"
        if abs(found.ours - numbers[dataset]) <= reach + 0.005
        else "no"
    )
    return {
        "published": numbers[dataset],
        "published_on": "this dataset",
        "matches_published": matches,
    }
