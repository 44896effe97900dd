"""Means over replicates, the leaderboards, and the score of the label-free check."""

from typing import Any

import pandas as pd

from rmtspca.benchmark.planning.registry import UNSELECTED, UNSELECTED_BASELINE
from rmtspca.benchmark.results.intervals import means_of
from rmtspca.benchmark.results.leaderboards import by_replicate, leaderboard
from rmtspca.benchmark.results.studies import study_summary
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import claim_rows
from rmtspca.check.benefit import Benefit


def summary_tables(tables: Tables) -> dict[str, Any]:
    check, verdicts = tables["check"], verdicts_against_scanpy(tables)
    as_used = check[
        ~check["penalty_scale"].isin(
            {*tables.setting("check.over_penalised")} - {tables.setting("penalty_scale")}
        )
    ]
    judged = verdicts[
        (verdicts["error"] - verdicts["scanpy_error"]).abs() > 0
    ]  # a tie, or no labels, says nothing
    found = {
        "claims": list(claim_rows(tables)),
        "leaderboard": leaderboard(tables),
        "leaderboard_unselected": leaderboard(tables, UNSELECTED),
        "summary_check": check_agreement(check, check["held_out_noise_reduction"] > 0),
        "summary_check_as_used": check_agreement(as_used, as_used["held_out_noise_reduction"] > 0),
        "check_against_scanpy": verdicts,
        "summary_check_against_scanpy": check_agreement(
            judged, judged["error"] < judged["scanpy_error"]
        ),
    }
    if "cut_down" in tables["methods"]:  # the tables of an older run have no such tracks
        found["summary_studies"] = study_summary(tables)
    for name, value, axes in (
        ("spectrum", "ks_distance", ["values"]),
        ("noise_reduction", "noise_reduction", ["point", "penalty_scale", "reference"]),
        ("classification", "gain", ["weights", "neighbours"]),
    ):
        grouped = tables[name].groupby(
            ["dataset", "genes", "method", *axes], dropna=False, sort=False
        )
        errors = [grouped["error"].mean()] if name == "classification" else []
        found[f"summary_{name}"] = pd.concat(
            [*errors, means_of(grouped[value])], axis=1
        ).reset_index()
    return found


def check_agreement(check: pd.DataFrame, helped: pd.Series) -> pd.DataFrame:
    """How often a yes or no is right, and how often always saying yes would be."""
    decided = check["verdict"] != "unclear"
    counts = {
        "cases": 1,
        "unclear": ~decided,
        "decided": decided,
        "agreed": decided & ((check["verdict"] == "yes") == helped),
        "yes_would_agree": decided & helped,
    }
    return check[["dataset"]].assign(**counts).groupby("dataset", as_index=False, sort=False).sum()


def verdicts_against_scanpy(tables: Tables) -> pd.DataFrame:
    """The verdict that the label-free metric would give each fit, beside its k-NN error and scanpy's."""
    keys, entry = (
        ["dataset", "replicate", "method"],
        next(tables.select("metrics", name="knn_error").itertuples()),
    )
    rivals = tables["methods"].query("family != 'control' and method != @UNSELECTED_BASELINE")[
        "method"
    ]
    parts = tables["neighbour_agreement"].dropna(subset="difference")
    parts = parts[parts["method"].isin(rivals)].assign(
        of_scanpy=lambda rows: rows["agreement"] - rows["difference"]
    )
    found = parts.groupby([*keys, "genes"], sort=False).agg(
        lead=("difference", "mean"), spread=("difference", "sem"), of_scanpy=("of_scanpy", "mean")
    )
    found = found.reset_index().assign(
        gain=lambda rows: rows["lead"] / rows["of_scanpy"].abs(),
        standard_error=lambda rows: rows["spread"] / rows["of_scanpy"].abs(),
    )
    found["verdict"] = [
        Benefit(*pair).verdict for pair in zip(found["gain"], found["standard_error"], strict=True)
    ]
    errors = by_replicate(tables, entry, UNSELECTED)
    found["error"] = [
        errors.get((row.dataset, row.method, row.replicate)) for row in found.itertuples()
    ]
    found["scanpy_error"] = [
        errors.get((row.dataset, UNSELECTED_BASELINE, row.replicate)) for row in found.itertuples()
    ]
    return found.astype({"error": float, "scanpy_error": float})
