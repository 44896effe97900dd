"""The tables of the README and the manual. Every ± is a 95% interval, as in the figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rmtspca.benchmark.planning.registry import UNSELECTED, UNSELECTED_BASELINE
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.leaderboards import by_replicate
from rmtspca.benchmark.results.summaries import check_agreement
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.verdicts import PART_OF_MEAN
from rmtspca.figures.headline import number, study_board

TRACK = "leaderboard_unselected"
TABLES: dict[str, Callable[..., pd.DataFrame]] = {}


class Snapshot:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __getitem__(self, name: str) -> pd.DataFrame:
        return pd.read_table(self.folder / f"{name}.tsv")

    def board(self, name: str) -> pd.DataFrame:
        """What ran, by dataset and method, with the datasets in the order of their config."""
        rows = self[name].query("replicates > 0")
        return self["datasets"][["dataset"]].merge(rows).set_index(["dataset", "method"])


def table(function: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    TABLES[function.__name__] = function
    return function


def as_markdown(rows: pd.DataFrame) -> str:
    lines = [
        list(rows.columns),
        ["---"] * rows.shape[1],
        *rows.fillna("").astype(str).to_numpy().tolist(),
    ]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


@table
def against_scanpy(snapshot: Snapshot, method: str) -> pd.DataFrame:
    """One method beside scanpy's recipe, and beside the best of the methods that are not this package's."""
    board = snapshot.board(TRACK)
    ours, scanpy = (board.xs(name, level="method") for name in (method, UNSELECTED_BASELINE))
    rivals = board.drop(["embed", "bayes_all_genes", "paper_recipe"], level="method")
    best = (
        rivals.sort_values("knn_error")
        .groupby("dataset")
        .head(1)
        .reset_index("method")
        .reindex(ours.index)
    )
    return _by_dataset(
        {
            "k-NN error, %: scanpy": _percents(scanpy["knn_error"]),
            f"`{method}`": _percents(ours["knn_error"]),
            "fewer errors, %": _with_errors(
                ours[["knn_error_lead", "knn_error_lead_ci"]].div(scanpy["knn_error"], axis=0)
            ),
            "best rival": _percents(best["knn_error"]) + ", `" + best["method"] + "`",
            "ARI × 100: scanpy": _percents(scanpy["ari"]),
            f"gain of `{method}`": _with_errors(ours[["ari_lead", "ari_lead_ci"]]),
        }
    )


@table
def ranks(snapshot: Snapshot) -> pd.DataFrame:
    """The track's leaderboard, as means over the datasets."""
    ran = snapshot[TRACK].query("replicates > 0")
    means = ran[ran["dataset"] == ALL_DATASETS].set_index("method")
    each = snapshot.board(TRACK).groupby("method")
    named = {"knn_error": "k-NN error", "ari": "ARI", "neighbour_agreement": "neighbour agreement"}
    return pd.DataFrame(
        {
            "method": means["label"],
            **{
                f"rank by {label}": means[f"{name}_rank"].map("{:.1f}".format)
                for name, label in named.items()
            },
            "k-NN error, %": _percents(means["knn_error"]),
            "balanced error, %": _percents(means["balanced_error"]),
            "ARI × 100": _percents(means["ari"]),
            "CPU s": each["cpu_seconds"].agg(_span),
        },
        index=means.index,
    )


@table
def slow_rivals(snapshot: Snapshot) -> pd.DataFrame:
    """The k-NN error in %, on the replicates that every method has."""
    tables = Tables(snapshot.folder)
    errors = _unselected_scores(tables, "knn_error")
    means = (
        errors.unstack("method")
        .dropna()
        .groupby("dataset")
        .mean()
        .loc[tables["datasets"]["dataset"]]
    )
    labels = tables["methods"].set_index("method")["label"]
    shown = [
        "embed",
        UNSELECTED_BASELINE,
        *(name for name in means if name.startswith(("bipca", "glmpca", "scvi"))),
    ]
    return _by_dataset({labels[name]: _percents(means[name]) for name in shown})


@table
def noise_reduction(snapshot: Snapshot) -> pd.DataFrame:
    board, columns = snapshot.board("leaderboard"), {}
    for method, label in (("fista", "FISTA"), ("bayes", "Bayes")):
        rows = board.xs(method, level="method")
        columns[label] = _with_errors(rows[["noise_reduction", "noise_reduction_ci"]])
        columns[f"{label}, held out"] = _with_errors(rows[["held_out", "held_out_ci"]])
    return _by_dataset(columns)


@table
def claims(snapshot: Snapshot) -> pd.DataFrame:
    """The verdict on each claim of the paper: on every dataset, or on their mean where the paper makes it so."""
    rows = snapshot["claims"]
    verdicts = rows.pivot(index="statement", columns="dataset", values="verdict").replace(
        PART_OF_MEAN, ""
    )
    verdicts = verdicts.loc[rows["statement"].unique(), rows["dataset"].unique()]
    replicates = rows[rows["dataset"] != ALL_DATASETS].groupby("statement")["replicates"].agg(_span)
    shown = verdicts.rename(columns={ALL_DATASETS: "on average"}).assign(replicates=replicates)
    return shown.reset_index(names="claim")


@table
def check_against_pca(snapshot: Snapshot) -> pd.DataFrame:
    """At the penalty that a fit uses."""
    cases = snapshot["check"].query("not penalty_scale > 1")
    return _verdicts(check_agreement(cases, cases["held_out_noise_reduction"] > 0))


@table
def check_against_scanpy(snapshot: Snapshot) -> pd.DataFrame:
    cases = snapshot["check_against_scanpy"].query("abs(error - scanpy_error) > 0")
    return _verdicts(check_agreement(cases, cases["error"] < cases["scanpy_error"]))


@table
def speed_at_scale(snapshot: Snapshot) -> pd.DataFrame:
    rows = snapshot["speed"].dropna(subset="peak_memory_mb")
    return pd.DataFrame(
        {
            "simulated cells": rows["cells"].map("{:,}".format),
            "work": rows["work"],
            "seconds": rows["seconds"].map("{:.0f}".format),
            "peak MB": rows["peak_memory_mb"].map("{:,.0f}".format),
        }
    )


class Claim(NamedTuple):
    ours: str
    rivals: tuple[str, ...]  # the first is what people run today
    metric: str
    heading: str


CLAIMS = {
    "sample": Claim("embed", ("scanpy", "scanpy_pearson"), "knn_error", "k-NN errors"),
    "integration": Claim(
        "integrate_embed",
        ("integrate_harmony", "integrate_scvi"),
        "knn_error_across_batches",
        "k-NN errors",
    ),
    "transfer": Claim(
        "transfer_labels", ("transfer_ingest", "transfer_symphony"), "accuracy", "wrong labels"
    ),
    "denoising": Claim(
        "denoise", ("denoise_magic", "gamma_posterior"), "likelihood_gain", "likelihood gained"
    ),
}


def _scores_of(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """By dataset, method and replicate: the claim's score, as an error where it is an accuracy, and the CPU time."""
    claim, keys = CLAIMS[name], ["dataset", "method", "replicate"]
    tables = Tables(snapshot.folder)
    if name == "sample":
        scores = _unselected_scores(tables, claim.metric)
    else:
        scores = (
            tables.select(name, metric=claim.metric)
            .astype({"value": float})
            .groupby(keys)["value"]
            .mean()
        )
    costs = tables.select("fits", UNSELECTED if name == "sample" else name, quantity="cpu_seconds")
    seconds = costs.set_index(keys)["value"].astype(float)
    return pd.DataFrame(
        {"score": 1 - scores if claim.metric == "accuracy" else scores, "seconds": seconds}
    )


@table
def headline(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """Ours as a multiple of each rival's, on the replicates that both have. Where neither errs, that is 1."""
    claim, scores, rows = CLAIMS[name], _scores_of(snapshot, name), []
    for rival in claim.rivals:
        pair = {method: scores.xs(method, level="method") for method in (claim.ours, rival)}
        means = pd.concat(pair, axis=1).dropna().groupby("dataset").mean()
        ratios = (means[claim.ours] / means[rival]).mask(means[claim.ours] == means[rival], 1)
        worst = ratios["score"].idxmin() if name == "denoising" else ratios["score"].idxmax()
        rows.append(
            {
                f"{claim.heading}, against": snapshot["methods"].set_index("method")["label"][
                    rival
                ],
                "median": f"{ratios['score'].median():.2f} ×",
                "worst": f"{ratios['score'][worst]:.2f} × on `{worst}`",
                "warm CPU: median, worst": f"{ratios['seconds'].median():#.2g} ×, {ratios['seconds'].max():#.2g} ×",
            }
        )
    return pd.DataFrame(rows)


@table
def track(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """A track of a whole study, as means over its datasets."""
    summary = snapshot["summary_studies"]
    board, own = (
        study_board(summary, name, ALL_DATASETS),
        summary.query("track == @name and dataset != @ALL_DATASETS"),
    )
    board = board.drop(columns="start-up s")
    board["replicates"] = own.groupby("method")["replicates"].max()
    cuts = own.groupby("method")["cut_down"].first()
    return board.assign(**{"cut down": cuts}) if cuts.notna().any() else board


def _unselected_scores(tables: Tables, name: str) -> pd.Series:
    return by_replicate(tables, next(tables.select("metrics", name=name).itertuples()), UNSELECTED)


def _verdicts(counts: pd.DataFrame) -> pd.DataFrame:
    wrong = counts["decided"] - counts["agreed"]
    shown = {
        "cases": counts["cases"],
        "unclear": counts["unclear"],
        "right": counts["agreed"],
        "wrong": wrong,
    }
    return (
        pd.DataFrame(shown | {"right, by always saying yes": counts["yes_would_agree"]})
        .sum()
        .to_frame()
        .T
    )


def _by_dataset(columns: dict[str, Any]) -> pd.DataFrame:
    names = next(iter(columns.values())).index
    return pd.DataFrame({"dataset": list(names)} | columns, names)


def _percents(values: pd.Series) -> pd.Series:
    return values.map(lambda value: number(100 * value, 1))


def _with_errors(pairs: pd.DataFrame) -> pd.Series:
    means, errors = _percents(pairs.iloc[:, 0]), _percents(pairs.iloc[:, 1])
    return means + (" ± " + errors).where(errors != "", "")


def _span(values: pd.Series) -> str:
    ends = (
        f"{value:.1f}" if value < 10 and values.dtype.kind == "f" else f"{value:,.0f}"
        for value in (values.min(), values.max())
    )
    return "–".join(dict.fromkeys(ends))
