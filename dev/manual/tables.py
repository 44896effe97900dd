"""The tables of the README and the manual. Every ± is a 95% interval.

Each function under `@table` takes a snapshot's folder, and the words that follow its name in a
page's marker. A *board* is a track's leaderboard, and a method's *lead* is by how much it is better
than the baseline on the same replicates.
"""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from manual.headlines import HEADLINES, OURS
from rmtspca.benchmark.results.layout import ALL_DATASETS
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.tracks import (
    PAPER_TRACK,
    TRACKS,
    UNSELECTED_TRACK,
    by_replicate,
    score_named,
)
from rmtspca.benchmark.results.verdicts import PART_OF_MEAN
from rmtspca.figures import notes
from rmtspca.figures.boards import Board, as_text, number

TABLES: dict[str, Callable[..., pd.DataFrame]] = {}
COSTLY_METHODS = {"scvi": "scVI", "dca": "DCA", "bipca": "BiPCA", "sclens": "scLENS"}
STEP_GROUPS = {
    **dict.fromkeys(["download", "counts", "full_set", "subsample"], "from files to replicates"),
    "score": "scores",
}
SEARCH_FACTS = {"search_epochs": "epochs of the search", "cpu_seconds": "CPU s with the final fit"}


def table(function: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    """Let a page's marker ask for this function's table."""
    TABLES[function.__name__] = function
    return function


def as_markdown(rows: pd.DataFrame) -> str:
    """Return a table in Markdown, without its index."""
    lines = [list(rows.columns), ["---"] * rows.shape[1]]
    lines += rows.fillna("").astype(str).to_numpy().tolist()
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


@table
def against_scanpy(snapshot: Path, method: str) -> pd.DataFrame:
    """Return a method's k-NN error beside scanpy's."""
    board = Board(Tables(snapshot), UNSELECTED_TRACK)
    ours = _rows_of(board, method)
    scanpy_errors = _rows_of(board, UNSELECTED_TRACK.baseline)["knn_error"]
    return _by_dataset(
        {
            "k-NN error, %: scanpy": _percents(scanpy_errors),
            f"`{method}`": _percents(ours["knn_error"]),
            "fewer errors, %": _percents(
                ours["knn_error_lead"] / scanpy_errors, ours["knn_error_lead_ci"] / scanpy_errors
            ),
        }
    )


@table
def clusters_against_scanpy(snapshot: Path, method: str) -> pd.DataFrame:
    """Return scanpy's ARI and a method's lead, at the default resolution and at the best."""
    board = Board(Tables(snapshot), UNSELECTED_TRACK)
    ours = _rows_of(board, method)
    scanpy = _rows_of(board, UNSELECTED_TRACK.baseline)
    columns = {}
    for score, resolution in {"default_ari": "resolution 1", "ari": "best resolution"}.items():
        columns[f"{resolution}: scanpy"] = _percents(scanpy[score])
        columns[f"{resolution}: lead of `{method}`"] = _percents(
            ours[f"{score}_lead"], ours[f"{score}_lead_ci"]
        )
    return _by_dataset(columns)


@table
def against_rivals(snapshot: Path, method: str) -> pd.DataFrame:
    """Return the k-NN error in % of a method and of each rival, on the replicates that all have.

    The fewest errors on each dataset are in bold.
    """
    tables = Tables(snapshot)
    knn_error = score_named(tables, UNSELECTED_TRACK, "knn_error")
    errors = by_replicate(tables, UNSELECTED_TRACK, knn_error).unstack("method").dropna()
    means = errors.groupby("dataset").mean().loc[tables["datasets"]["dataset"]]
    rivals = means.drop(columns=[*OURS, "random_unselected"], errors="ignore")
    shown = means[[method, *rivals.mean().sort_values().index]]
    texts = shown.apply(_percents)
    is_best = texts.eq(_percents(shown.min(axis=1)), axis=0)
    texts = texts.mask(is_best, "**" + texts + "**")
    labels = tables["methods"].set_index("method")["label"]
    return texts.rename(columns=labels).reset_index(names="dataset")


@table
def noise_reduction(snapshot: Path) -> pd.DataFrame:
    """Return the noise reduction in % of the paper's solver and of ours."""
    board = Board(Tables(snapshot), PAPER_TRACK)
    columns = {}
    for method, label in {"fista": "FISTA", "bayes": "Bayes"}.items():
        rows = _rows_of(board, method)
        columns[label] = _percents(rows["noise_reduction"], rows["noise_reduction_ci"])
        columns[f"{label}, held out"] = _percents(rows["held_out"], rows["held_out_ci"])
    return _by_dataset(columns)


@table
def claims(snapshot: Path) -> pd.DataFrame:
    """Return each tested claim's verdicts by dataset, or one verdict if it is about their mean."""
    rows = Tables(snapshot)["claims"]
    rows = rows[rows["verdict"] != "not run"]
    verdicts = rows.pivot(index="statement", columns="dataset", values="verdict")
    verdicts = verdicts.loc[rows["statement"].unique(), rows["dataset"].unique()]
    verdicts = verdicts.replace(PART_OF_MEAN, "").rename(columns={ALL_DATASETS: "on average"})
    of_each = rows[rows["dataset"] != ALL_DATASETS]
    verdicts["replicates"] = of_each.groupby("statement")["replicates"].agg(notes.span)
    return verdicts.reset_index(names="claim")


@table
def check_against_pca(snapshot: Path) -> pd.DataFrame:
    """Return how often the check is right about PCA, at the penalty that a fit uses."""
    return _verdict_counts(Tables(snapshot)["summary_check_as_used"])


@table
def check_against_scanpy(snapshot: Path) -> pd.DataFrame:
    """Return how often a verdict against scanpy's recipe would be right."""
    return _verdict_counts(Tables(snapshot)["summary_check_against_scanpy"])


def _verdict_counts(by_dataset: pd.DataFrame) -> pd.DataFrame:
    """Sum a summary of the check over its datasets, into one row."""
    totals = by_dataset.sum(numeric_only=True)
    row = {
        "cases": totals["cases"],
        "unclear": totals["unclear"],
        "right": totals["agreed"],
        "wrong": totals["decided"] - totals["agreed"],
        "right, by always saying yes": totals["yes_would_agree"],
    }
    return pd.DataFrame([row])


@table
def speed_at_scale(snapshot: Path) -> pd.DataFrame:
    """Return the time and the memory of the largest cases of `make bench`."""
    rows = pd.read_table(snapshot / "speed.tsv").dropna(subset="peak_memory_mb")
    return pd.DataFrame(
        {
            "simulated cells": rows["cells"].map("{:,}".format),
            "work": rows["work"],
            "seconds": rows["seconds"].map("{:.0f}".format),
            "peak MB": rows["peak_memory_mb"].map("{:,.0f}".format),
        }
    )


@table
def rehearsal(snapshot: Path) -> pd.DataFrame:
    """Return the paper preset's core hours by kind of work, and the memory that its jobs took."""
    kinds = pd.read_table(snapshot / "costs.tsv")
    is_method = kinds["step"] == "method"
    work = kinds["method"].map(COSTLY_METHODS).fillna("other methods").where(is_method)
    kinds["work"] = work.fillna(kinds["step"].map(STEP_GROUPS)).fillna("other steps")
    sums = pd.concat([kinds, kinds.assign(work="**all**")]).groupby("work")
    hours = sums["core_hours"].sum().sort_values()
    columns = {
        "jobs in the preset": sums["preset_jobs"].sum().map("{:,.0f}".format),
        "core hours": hours.map("{:.1f}".format),
        "largest peak, MB": sums["peak_memory_mb"].max().map("{:,.0f}".format),
        "largest share of its request": sums["share_of_request"].max().map("{:.0%}".format),
    }
    return pd.DataFrame(columns).loc[hours.index].reset_index(names="work")


@table
def searches(snapshot: Path) -> pd.DataFrame:
    """Return the length and the cost of the networks' searches, at the median and at most."""
    fits = Tables(snapshot)["fits"]
    rows = []
    for network in ("scvi", "dca"):
        facts = fits[fits["method"] == network].groupby("quantity")["value"]
        row = {"network": COSTLY_METHODS[network]}
        for quantity, heading in SEARCH_FACTS.items():
            values = facts.get_group(quantity).astype(float)
            row[f"{heading}: median, most"] = f"{values.median():,.0f}, {values.max():,.0f}"
        rows.append(row)
    return pd.DataFrame(rows)


@table
def knn_gains(snapshot: Path) -> pd.DataFrame:
    """Return each method's k-NN gain over PCA in %, on each dataset, with the best first."""
    tables = Tables(snapshot)
    board = Board(tables, PAPER_TRACK)
    labels = tables["methods"].set_index("method")["label"]
    gains = _percents(board.rows["knn_gain"], board.rows["knn_gain_ci"]).unstack("dataset")
    order = board.rows["knn_gain"].groupby("method").mean().dropna().sort_values(ascending=False)
    return gains.loc[order.index, board.datasets].rename(index=labels).reset_index(names="method")


@table
def gains(snapshots: Path) -> pd.DataFrame:
    """Return the README's comparisons, from the folder of all snapshots."""
    return pd.DataFrame([row for headline in HEADLINES for row in headline.rows(snapshots)])


@table
def track(snapshot: Path, name: str) -> pd.DataFrame:
    """Return a track's leaderboard of its ranked scores, as means over its datasets."""
    board = Board(Tables(snapshot), TRACKS[name])
    text = as_text(board.tried, [score for score in board.scores if score.ranked])
    text["replicates"] = board.replicate_counts.groupby("method").agg(notes.span)
    return text.drop(columns=["start-up s", "MB"], errors="ignore")


def _rows_of(board: Board, method: str) -> pd.DataFrame:
    """Return one method's row for each dataset, in the order of the config."""
    return board.rows.xs(method, level="method").loc[board.datasets]


def _by_dataset(columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Join columns that are indexed by dataset, with the datasets' names in front."""
    return pd.DataFrame(columns).reset_index(names="dataset")


def _percents(means: pd.Series, intervals: pd.Series | None = None) -> pd.Series:
    """Return fractions as percentages with one decimal, each with ± its interval if it has one."""
    texts = means.map(lambda mean: number(100 * mean, digits=1))
    if intervals is None:
        return texts
    has_interval = intervals.notna() & means.notna()
    endings = " ± " + _percents(intervals)
    return texts + endings.where(has_interval, "")
