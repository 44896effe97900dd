"""The sentences that a figure's caption gets from the run that it shows. Any may be empty."""

from collections.abc import Iterable

import pandas as pd

from rmtspca.benchmark.results.intervals import LEAST_REPLICATES
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import PAPER_CELLS, PAPER_GENES, is_paper_size

PAPER_TRIALS = 50  # with which the paper tunes scVI and DCA
PAPER_EPOCHS = 800
MOST_NAMED_METHODS = 3  # beyond that, it is a step before the methods that failed
TWO_STANDARD_ERRORS = "± 2 standard errors"  # what the paper's figures show
T_INTERVALS = "95% intervals"  # what the others show


def span(values: pd.Series) -> str:
    """Return the range of some counts, such as "3–10", or the one count if all are equal."""
    if values.min() == values.max():
        return f"{values.min():,.0f}"
    return f"{values.min():,.0f}–{values.max():,.0f}"


def sizes(tables: Tables, role: str) -> str:
    """Give the replicates' cells and genes, and the paper's if the config asks and they differ.

    A `role` names a gene set by its use, such as `main`: see `Tables.select`.
    """
    subsamples = tables.select("subsamples", role)
    if subsamples.empty:
        return ""
    note = f"A replicate has {span(subsamples['n_cells'])} cells"
    note += f" × {span(subsamples['n_genes'])} genes"
    if role in PAPER_GENES:
        note += f" ({tables.setting(f'gene_sets.{role}.flavor')})"
        if tables.setting("compare_with_paper") and not is_paper_size(subsamples, role):
            note += f", where the paper has {PAPER_CELLS:,} × {PAPER_GENES[role]:,}"
    return f"{note}."


def replicate_counts(rows: pd.DataFrame) -> pd.Series:
    """Return how many replicates each method has on each dataset, in a table of measurements."""
    return rows.groupby(["dataset", "method"])["replicate"].nunique()


def spread(counts: pd.Series, shown_as: str, meaning: str) -> str:
    """Say what the error bars or the bands mean, given each mean's number of replicates.

    The sentence reads "The `shown_as` are `meaning`", as in "The bands are 95% intervals".
    """
    if counts.empty:
        return ""
    enough = counts[counts >= LEAST_REPLICATES]
    if enough.empty:
        return f"There are no {shown_as}, as the means have fewer than three replicates."
    note = f"The {shown_as} are {meaning}, from {span(enough)} replicates."
    if len(enough) < len(counts):
        note += " A mean of fewer than three has none."
    return note


def dots(*counts: pd.Series) -> str:
    """Explain the dots that stand in for a spread, if a mean has too few replicates for one.

    Each of `counts` is a result of `replicate_counts`.
    """
    has_dots = any((own_counts < LEAST_REPLICATES).any() for own_counts in counts)
    return "Small dots are single replicates." if has_dots else ""


def tuning(tables: Tables, methods: Iterable[str]) -> str:
    """Give the tuning budget, if one of these methods was tuned."""
    if set(tables.select("methods", tuned=True)["method"]).isdisjoint(methods):
        return ""
    trials = tables.setting("tuning.trials")
    epochs = tables.setting("tuning.epochs")
    note = f"scVI and DCA were tuned with {trials} trials × {epochs} epochs"
    if tables.setting("compare_with_paper") and (trials < PAPER_TRIALS or epochs < PAPER_EPOCHS):
        note += f", where the paper has {PAPER_TRIALS} × {PAPER_EPOCHS}"
    return f"{note}."


def cuts(tables: Tables, methods: Iterable[str]) -> str:
    """Say which of these methods had less than their usual training."""
    rows = tables["methods"]
    cut_down = rows[(rows["cut_down"] != "") & rows["method"].isin(list(methods))]
    return " ".join(f"{row.label} is cut down: {row.cut_down}." for row in cut_down.itertuples())


def failures(tables: Tables, outcomes: pd.DataFrame) -> str:
    """Name the datasets and the methods of the failed jobs, or the dataset alone if many failed.

    `outcomes` has a `dataset`, a `method` and a `status` for each job, as runs.tsv does.
    """
    titles = tables["datasets"].set_index("dataset")["title"]
    labels = tables["methods"].set_index("method")["label"]
    places = []
    for dataset, failed in outcomes[outcomes["status"] == "failed"].groupby("dataset", sort=False):
        methods = [method for method in failed["method"].unique() if method]
        if 0 < len(methods) <= MOST_NAMED_METHODS:
            places.append(f"{titles[dataset]} ({', '.join(labels[methods])})")
        else:
            places.append(titles[dataset])
    return f"FAILED jobs leave gaps in: {'; '.join(places)}." if places else ""
