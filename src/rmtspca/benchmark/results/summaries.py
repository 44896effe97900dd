"""The tables that are worked out from other tables: means, leaderboards and verdicts."""

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from rmtspca.benchmark.results.checks import check_summaries
from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.leaderboards import leaderboard
from rmtspca.benchmark.results.studies import study_summary
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import TRACKS
from rmtspca.benchmark.results.verdicts import claim_rows


def summary_tables(tables: Tables) -> dict[str, pd.DataFrame]:
    """Return every table of the group `summaries`, by name."""
    spectrum = _replicates(tables["spectrum"], ["values"])
    reductions = _replicates(tables["noise_reduction"], ["point", "penalty_scale", "reference"])
    classification = _replicates(tables["classification"], ["weights", "neighbours"])
    errors_and_gains = [classification["error"].mean(), means_of(classification["gain"])]
    return {
        "claims": pd.DataFrame(claim_rows(tables)),
        **{track.table: leaderboard(tables, track) for track in TRACKS.values()},
        **check_summaries(tables),
        "summary_studies": study_summary(tables),
        "summary_spectrum": means_of(spectrum["ks_distance"]).reset_index(),
        "summary_noise_reduction": means_of(reductions["noise_reduction"]).reset_index(),
        "summary_classification": pd.concat(errors_and_gains, axis=1).reset_index(),
    }


def _replicates(table: pd.DataFrame, other_keys: list[str]) -> DataFrameGroupBy:
    """Group the rows that differ only in their replicate.

    `other_keys` are the columns that tell the rows of one method on one replicate apart.
    """
    # A key may be blank, as the penalty of a method that has none, and its rows must stay.
    return table.groupby(["dataset", "genes", "method", *other_keys], dropna=False, sort=False)
