"""The tables of the README and the manual. Every ± is a 95% interval, as in the figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from rmtspca.benchmark.planning.registry import UNSELECTED_BASELINE
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.summaries import check_agreement
from rmtspca.benchmark.results.verdicts import PART_OF_MEAN
from rmtspca.figures.headline import number, study_board

TRACK = "leaderboard_unselected"
TABLES: dict[str, Callable[..., pd.DataFrame]] = {}


class Snapshot:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> pd.DataFrame:
        return pd.read_table(self._folder / f"{name}.tsv")

    def board(self, name: str) -> pd.DataFrame:
        """What ran, by dataset and method, with the datasets in the order of their config."""
        rows = self[name].query("replicates > 0")
        return self["datasets"][["dataset"]].merge(rows).set_index(["dataset", "method"])


def table(function: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    TABLES[function.__name__] = function
    return function


def as_markdown(rows: pd.DataFrame) -> str:
    lines = [list(rows.columns), ["---"] * rows.shape[1], *rows.fillna("").astype(str).to_numpy().tolist()]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


@table
def against_scanpy(snapshot: Snapshot, method: str) -> pd.DataFrame:
    """One method beside scanpy's recipe, and beside the best of the methods that are not this package's."""
    board = snapshot.board(TRACK)
    ours, scanpy = (board.xs(name, level="method") for name in (method, UNSELECTED_BASELINE))
    rivals = board.drop(["embed", "bayes_all_genes", "paper_recipe"], level="method")
    best = rivals.sort_values("knn_error").groupby("dataset").head(1).droplevel("method").reindex(ours.index)
    return _by_dataset(
        {
            "k-NN error, %: scanpy": _percents(scanpy["knn_error"]),
            f"`{method}`": _percents(ours["knn_error"]),
            "fewer errors, %": _with_errors(
                ours[["knn_error_lead", "knn_error_lead_ci"]].div(scanpy["knn_error"], axis=0)
            ),
            "best rival": _percents(best["knn_error"]) + ", " + best["label"],
            "ARI × 100: scanpy": _percents(scanpy["ari"]),
            f"gain of `{method}`": _with_errors(ours[["ari_lead", "ari_lead_ci"]]),
            "replicates": ours["replicates"],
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
            **{f"rank by {label}": means[f"{name}_rank"].map("{:.1f}".format) for name, label in named.items()},
            "k-NN error, %": _percents(means["knn_error"]),
            "balanced error, %": _percents(means["balanced_error"]),
            "ARI × 100": _percents(means["ari"]),
            "mean ARI × 100": _percents(means["mean_ari"]),
            "NMI × 100": _percents(means["nmi"]),
            "CPU s": each["cpu_seconds"].agg(_span),
            "replicates": each["replicates"].agg(_span),
        },
        index=means.index,
    )


@table
def by_dataset(snapshot: Snapshot, name: str, column: str) -> pd.DataFrame:
    """One column of a leaderboard, times 100, with the datasets side by side and the best method first."""
    board = snapshot.board(name).dropna(subset=column)
    complete = board[column].unstack("method").dropna(axis=1)  # the others come last
    order = complete.rank(axis=1, ascending="error" in column).mean().reindex(board.index.unique("method"))
    cells, each = _with_errors(board[[column, f"{column}_ci"]]).unstack("dataset"), board.groupby("method")
    cells = cells[board.index.unique("dataset")].fillna("not run")
    rows = pd.concat([each["label"].first().rename("method"), cells, each["replicates"].agg(_span)], axis=1)
    return rows.loc[order.sort_values(kind="stable").index]


@table
def noise_reduction(snapshot: Snapshot) -> pd.DataFrame:
    board, columns = snapshot.board("leaderboard"), {}
    for method, label in (("fista", "FISTA"), ("bayes", "Bayes")):
        rows = board.xs(method, level="method")
        columns[label] = _with_errors(rows[["noise_reduction", "noise_reduction_ci"]])
        columns[f"{label}, held out"] = _with_errors(rows[["held_out", "held_out_ci"]])
    return _by_dataset(columns | {"replicates": rows["replicates"]})


@table
def leaderboard(snapshot: Snapshot, dataset: str) -> pd.DataFrame:
    """The paper's track on one dataset."""
    board = snapshot.board("leaderboard").xs(dataset)
    named = {"noise_reduction": "noise reduction, %", "held_out": "held out, %", "knn_gain": "k-NN gain, %"}
    named["silhouette_difference"] = "silhouette − PCA's, × 100"
    return pd.DataFrame(
        {
            "method": board["label"],
            **{label: _with_errors(board[[name, f"{name}_ci"]]) for name, label in named.items()},
            "CPU s": [_span(pd.Series(seconds)) for seconds in board["cpu_seconds"]],
            "MB": board["peak_memory_mb"].map("{:,.0f}".format),
            "replicates": board["replicates"],
        }
    )


@table
def claims(snapshot: Snapshot) -> pd.DataFrame:
    """The verdict on each claim of the paper: on every dataset, or on their mean where the paper makes it so."""
    rows = snapshot["claims"]
    verdicts = rows.pivot(index="statement", columns="dataset", values="verdict").replace(PART_OF_MEAN, "")
    verdicts = verdicts.loc[rows["statement"].unique(), rows["dataset"].unique()]
    replicates = rows[rows["dataset"] != ALL_DATASETS].groupby("statement")["replicates"].agg(_span)
    shown = verdicts.rename(columns={ALL_DATASETS: "on average"}).assign(replicates=replicates)
    return shown.reset_index(names="claim")


@table
def check_against_pca(snapshot: Snapshot) -> pd.DataFrame:
    """At the penalty that a fit uses."""
    cases = snapshot["check"].query("not penalty_scale > 1")
    return _verdicts(check_agreement(cases, cases["held_out_noise_reduction"] > 0), cases)


@table
def check_against_scanpy(snapshot: Snapshot) -> pd.DataFrame:
    cases = snapshot["check_against_scanpy"].query("abs(error - scanpy_error) > 0")
    return _verdicts(check_agreement(cases, cases["error"] < cases["scanpy_error"]), cases)


@table
def speed_in_memory(snapshot: Snapshot) -> pd.DataFrame:
    rows = snapshot["speed"].query("peer == 'scanpy.pp.pca'")
    keys = ["data", "cells"]
    sets, ratios = rows.groupby(keys, sort=False).first(), rows.pivot(index=keys, columns="work", values="ratio")
    columns = {"rank": sets["rank"].map("{:,.0f}".format), "`sc.pp.pca`, s": sets["peer_seconds"].map("{:.2f}".format)}
    columns |= {
        work: ratios[work].reindex(sets.index).map("{:.1f} ×".format, na_action="ignore")
        for work in rows["work"].unique()
    }
    shown = pd.DataFrame(columns).reset_index(names=["dataset", "cells"])
    return shown.assign(cells=shown["cells"].map("{:,}".format))


@table
def speed_of_a_study(snapshot: Snapshot) -> pd.DataFrame:
    return _speed_rows(snapshot["speed"].query("part in ['study', 'large-study']")).drop(columns="note")


@table
def speed_otherwise(snapshot: Snapshot) -> pd.DataFrame:
    return _speed_rows(snapshot["speed"].query("peer != 'scanpy.pp.pca' and part not in ['study', 'large-study']"))


_STUDY_SCORES = {
    "error": ("error, %", 1),
    "ari": ("ARI", 2),
    "mixing": ("mixing", 2),
    "gain": ("gain", 3),
    "cpu": ("CPU s", 1),
}
_STUDY_RIVALS = {"embed": "scanpy", "integrate": "Harmony", "transfer": "Harmony", "denoise": "MAGIC"}


def _study_scores(snapshot: Snapshot, task: str) -> pd.DataFrame:
    rows = snapshot["studies"].query("task == @task")
    return rows.pivot(index="dataset", columns=["metric", "method"], values="value")


@table
def study(snapshot: Snapshot, task: str) -> pd.DataFrame:
    scores, rival, columns = _study_scores(snapshot, task), _STUDY_RIVALS[task], {}
    for metric, (label, digits) in ((name, shown) for name, shown in _STUDY_SCORES.items() if name in scores):
        for heading, method in ((f"{label}: {rival}", rival.lower()), (f"{label}: ours", "ours")):
            columns[heading] = scores[metric, method].map(f"{{:.{digits}f}}".format, na_action="ignore")
    return _by_dataset(columns)


@table
def study_headlines(snapshot: Snapshot) -> pd.DataFrame:
    """Our scores as multiples of the rival's. A set on which neither makes an error has no such ratio."""
    rows = []
    for task, work, rival, metric in (
        ("embed", "one sample", "scanpy's PCA", "error"),
        ("integrate", "batches", "scanpy with Harmony", "error"),
        ("transfer", "labels for new cells", "neighbours after Harmony", "error"),
        ("denoise", "denoising", "MAGIC", "gain"),
    ):
        scores = _study_scores(snapshot, task)
        ratios = scores.xs("ours", axis=1, level="method") / scores.xs(
            _STUDY_RIVALS[task].lower(), axis=1, level="method"
        )
        found, worst = ratios[metric], ratios[metric].max() if metric == "error" else ratios[metric].min()
        cost = f"{ratios['cpu'].median():.1f} ×, {ratios['cpu'].max():.1f} ×" if "cpu" in ratios else ""
        score = "k-NN errors" if metric == "error" else "held-out likelihood gained"
        rows.append((work, rival, len(scores), score, f"{found.median():.2f} ×", f"{worst:.2f} ×", cost))
    return pd.DataFrame(
        rows, columns=["task", "against", "sets", "score", "median", "worst", "warm CPU: median, worst"]
    )


@table
def track(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """A track of a whole study, as means over its datasets."""
    summary = snapshot["summary_studies"]
    board, own = study_board(summary, name, ALL_DATASETS), summary.query("track == @name and dataset != @ALL_DATASETS")
    board["replicates"] = own.groupby("method")["replicates"].max()
    cuts = own.groupby("method")["cut_down"].first()
    return board.assign(**{"cut down": cuts}) if cuts.notna().any() else board


@table
def track_by_dataset(snapshot: Snapshot, name: str, metric: str) -> pd.DataFrame:
    """One of its scores, times 100, with the datasets side by side."""
    summary = snapshot["summary_studies"]
    rows = summary.query("track == @name and metric == @metric and dataset != @ALL_DATASETS").set_index(
        ["dataset", "method"]
    )
    cells = _with_errors(rows[["mean", "interval"]]).unstack("dataset")[rows.index.unique("dataset")]
    return pd.concat([study_board(summary, name, ALL_DATASETS)["method"], cells], axis=1)


def _speed_rows(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "data": rows["data"] + rows["cells"].map(", {:,} cells".format),
            "work": rows["work"],
            "seconds": rows["seconds"].map("{:.3g}".format),
            "compared with": rows["peer"],
            "ratio": rows["ratio"].map("{:.2g}".format),
            "peak MB": rows["peak_memory_mb"].map("{:,.0f}".format, na_action="ignore"),
            "note": rows["agreement"],
        }
    )


def _verdicts(counts: pd.DataFrame, cases: pd.DataFrame) -> pd.DataFrame:
    counts = counts.set_index("dataset").assign(replicates=cases.groupby("dataset")["replicate"].nunique())
    counts.loc["all"] = counts.sum()
    shown = {"replicates": counts["replicates"], "cases": counts["cases"], "unclear": counts["unclear"]}
    right = {"right": counts["agreed"], "wrong": counts["decided"] - counts["agreed"]}
    return _by_dataset(shown | right | {"right, by always saying yes": counts["yes_would_agree"]})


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
