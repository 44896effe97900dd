"""How often the label-free check is right: about PCA, and about scanpy's recipe.

The check says of a fit whether it helped: its `verdict` is `yes`, `no` or `unclear`.
"""

import pandas as pd

from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import (
    REPLICATE_KEYS,
    UNSELECTED_TRACK,
    by_replicate,
    score_named,
)
from rmtspca.check.benefit import Benefit


def check_summaries(tables: Tables) -> dict[str, pd.DataFrame]:
    """Return the four tables that judge the check, by name.

    `summary_check` also counts the fits that were over-penalised to try the check, and
    `summary_check_as_used` does not. In both, a fit has helped if it reduces the held-out noise.
    """
    check = tables["check"]
    over_penalised = set(tables.setting("check.over_penalised")) - {tables.setting("penalty_scale")}
    as_used = check[~check["penalty_scale"].isin(over_penalised)]
    against_scanpy = _verdicts_against_scanpy(tables)
    # A tie, or a dataset without labels, cannot prove a verdict right or wrong.
    untied = against_scanpy[(against_scanpy["error"] - against_scanpy["scanpy_error"]).abs() > 0]
    return {
        "summary_check": check_agreement(check, check["held_out_noise_reduction"] > 0),
        "summary_check_as_used": check_agreement(as_used, as_used["held_out_noise_reduction"] > 0),
        "check_against_scanpy": against_scanpy,
        "summary_check_against_scanpy": check_agreement(
            untied, untied["error"] < untied["scanpy_error"]
        ),
    }


def check_agreement(cases: pd.DataFrame, has_helped: pd.Series) -> pd.DataFrame:
    """Count, by dataset, how often a yes or no is right, and how often always yes would be.

    `cases` has a row for each verdict, with its `dataset`. `has_helped` is the truth for each row.
    """
    is_decided = cases["verdict"] != "unclear"
    says_yes = cases["verdict"] == "yes"
    # Each column marks the cases of one kind, so that its sum counts them.
    counts = cases[["dataset"]].assign(
        cases=1,
        unclear=~is_decided,
        decided=is_decided,
        agreed=is_decided & (says_yes == has_helped),
        yes_would_agree=is_decided & has_helped,
    )
    return counts.groupby("dataset", as_index=False, sort=False).sum()


def _verdicts_against_scanpy(tables: Tables) -> pd.DataFrame:
    """Return the verdict that neighbour agreement would give each fit, beside the k-NN errors.

    The metric has a row for each part of a replicate's cells. A fit's `gain` is the mean over the
    parts of its agreement minus scanpy's, as a share of the size of scanpy's mean agreement.
    """
    baseline = UNSELECTED_TRACK.baseline
    methods = tables["methods"]
    rivals = methods.loc[(methods["family"] != "control") & (methods["method"] != baseline)]
    parts = tables["neighbour_agreement"].dropna(subset="difference")
    parts = parts[parts["method"].isin(rivals["method"])]
    parts = parts.assign(scanpy_agreement=parts["agreement"] - parts["difference"])

    by_fit = parts.groupby([*REPLICATE_KEYS, "genes"], sort=False)
    scanpy_agreement = by_fit["scanpy_agreement"].mean().abs()
    fits = pd.DataFrame(
        {
            "gain": by_fit["difference"].mean() / scanpy_agreement,
            "standard_error": by_fit["difference"].sem() / scanpy_agreement,
        }
    ).reset_index()

    knn_error = score_named(tables, UNSELECTED_TRACK, "knn_error")
    errors = by_replicate(tables, UNSELECTED_TRACK, knn_error)
    rows = list(fits.itertuples())
    fits["verdict"] = [
        Benefit(gain=row.gain, standard_error=row.standard_error).verdict for row in rows
    ]
    fits["error"] = [errors.get((row.dataset, row.method, row.replicate)) for row in rows]
    fits["scanpy_error"] = [errors.get((row.dataset, baseline, row.replicate)) for row in rows]
    return fits.astype({"error": float, "scanpy_error": float})
