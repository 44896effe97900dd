"""The five tracks of the benchmark, the scores of each, and their values on every replicate.

A *role* names a kind of replicate by its use, such as `main` or `transfer_sorted`, and
gene_sets.tsv gives its `genes` on each dataset. A track has a usual role, and may have variants.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rmtspca.benchmark.planning.registry import BASELINE, HALF, UNSELECTED, UNSELECTED_BASELINE
from rmtspca.benchmark.results.tables import Tables

REPLICATE_KEYS = ["dataset", "method", "replicate"]
COMPARISONS = ("difference", "gain")  # the columns that set a value against the baseline's


@dataclass(frozen=True)
class Score:
    """One column of a leaderboard. docs/adding-a-metric.md explains the fields."""

    name: str
    label: str
    metric: str  # the table that holds its values
    column: str = "value"  # of that table
    where: dict[str, Any] = field(default_factory=dict)  # picks its rows, by these columns' values
    better: str = "higher"
    percent: bool = False
    ranked: bool = True  # it counts towards the overall rank
    summary: str = "mean"  # how the rows of one replicate are joined
    plot: bool = True
    linear_within: float | None = None  # its axis is logarithmic beyond ± this
    role: str = ""  # of its replicates, if they are not the track's usual ones

    @property
    def sign(self) -> int:
        """What to multiply its values by, so that more is better."""
        return 1 if self.better == "higher" else -1

    @property
    def unit_factor(self) -> int:
        """What to multiply its values by, to show them."""
        return 100 if self.percent else 1

    @property
    def is_comparison(self) -> bool:
        """Whether its values are measured against the baseline's."""
        return self.column in COMPARISONS


@dataclass(frozen=True)
class Track:
    """One contest between methods, under its name in the config's `tracks`."""

    name: str
    title: str
    table: str  # its leaderboard
    role: str  # of its usual replicates, in gene_sets.tsv
    other_roles: tuple[str, ...] = ()
    baseline: str = ""  # the method against which gains are measured
    baseline_label: str = ""


PAPER_TRACK = Track(
    name="paper",
    title="The same selected genes for every method",
    table="leaderboard",
    role="main",
    baseline=BASELINE,
    baseline_label="PCA",
)
UNSELECTED_TRACK = Track(
    name="unselected",
    title="From all genes, with each method's own choices",
    table="leaderboard_unselected",
    role=UNSELECTED,
    other_roles=(HALF,),
    baseline=UNSELECTED_BASELINE,
    baseline_label="scanpy",
)
INTEGRATION_TRACK = Track(
    name="integration",
    title="Integration of batches",
    table="leaderboard_integration",
    role="integration",
    other_roles=("integration_lacking", "integration_sorted"),
)
TRANSFER_TRACK = Track(
    name="transfer",
    title="Label transfer",
    table="leaderboard_transfer",
    role="transfer",
    other_roles=("transfer_sorted", "transfer_panel"),
)
DENOISING_TRACK = Track(
    name="denoising", title="Denoising", table="leaderboard_denoising", role="denoising"
)
TRACKS = {
    track.name: track
    for track in (UNSELECTED_TRACK, PAPER_TRACK, INTEGRATION_TRACK, TRANSFER_TRACK, DENOISING_TRACK)
}


def _study_score(table: str, name: str, label: str, **fields: Any) -> Score:
    """Return the score that is in the rows of a study's table whose `metric` is `name`."""
    return Score(name=name, label=label, metric=table, where={"metric": name}, **fields)


# By track. These three take a whole study, where the other two take one sample.
STUDY_SCORES = {
    "integration": [
        _study_score(
            "integration",
            "knn_error_across_batches",
            "k-NN error across batches",
            better="lower",
            percent=True,
        ),
        _study_score(
            "integration",
            "sorted_sample_error",
            "error in a sorted sample",
            better="lower",
            percent=True,
        ),
        _study_score("integration", "biology", "biology"),
        _study_score("integration", "mixing", "mixing"),
        _study_score("integration", "lacking_type_kept", "lacking type kept"),
        _study_score("integration", "ari", "ARI, best resolution", ranked=False),  # in `biology`
        _study_score("integration", "default_ari", "ARI, resolution 1"),
    ],
    "transfer": [
        _study_score("transfer", "accuracy", "accuracy", percent=True),
        _study_score("transfer", "balanced_accuracy", "balanced accuracy", percent=True),
        _study_score("transfer", "sorted_accuracy", "accuracy, sorted query", percent=True),
        _study_score("transfer", "panel_accuracy", "accuracy, gene panel", percent=True),
        _study_score("transfer", "novel_type_auc", "AUC for a new type"),
    ],
    "denoising": [
        _study_score("denoising", "likelihood_gain", "likelihood gain"),
        _study_score("denoising", "squared_error", "Open Problems' squared error", better="lower"),
        _study_score("denoising", "false_correlations", "false correlations", better="lower"),
    ],
}


def scores_of(tables: Tables, track: Track) -> list[Score]:
    """Return the scores of a track. Those of the two tracks of one sample are in metrics.tsv."""
    if track.name in STUDY_SCORES:
        return STUDY_SCORES[track.name]
    return [_declared_score(row, track) for row in tables["metrics"].itertuples()]


def score_named(tables: Tables, track: Track, name: str) -> Score:
    """Return one of the scores of a track."""
    return next(score for score in scores_of(tables, track) if score.name == name)


def _declared_score(row: Any, track: Track) -> Score:
    """Read a row of metrics.tsv. The label of a comparison comes to name the track's baseline.

    A role that the track does not have is dropped, so the score is sought on the usual replicates.
    """
    is_comparison = row.column in COMPARISONS
    return Score(
        name=row.name,
        label=row.label.replace("PCA", track.baseline_label) if is_comparison else row.label,
        metric=row.metric,
        column=row.column,
        where=json.loads(row.where),
        better=row.better,
        percent=row.percent,
        ranked=row.ranked,
        summary=row.summary,
        plot=row.plot,
        linear_within=None if pd.isna(row.linear_within) else row.linear_within,
        role=row.role if row.role in track.other_roles else "",
    )


def by_replicate(tables: Tables, track: Track, score: Score) -> pd.Series:
    """Return a score's values, indexed by dataset, method and replicate."""
    if track.name in STUDY_SCORES:
        rows = tables[score.metric]  # which holds no other track
    else:
        rows = tables.select(score.metric, score.role or track.role)
    for column, wanted in score.where.items():
        rows = _nearest_rows(rows, column, wanted)
    rows = rows.astype({score.column: float})
    return rows.groupby(REPLICATE_KEYS)[score.column].agg(score.summary).dropna()


def _nearest_rows(rows: pd.DataFrame, column: str, wanted: str | float) -> pd.DataFrame:
    """Keep the rows with this text, or with the nearest number: a config may list other ones."""
    if not isinstance(wanted, str) and not rows.empty:
        wanted = min(rows[column].dropna(), key=lambda number: abs(number - wanted))
    return rows[rows[column] == wanted]


def runs_of(tables: Tables, track: Track) -> pd.DataFrame:
    """Return the rows of runs.tsv for all of a track's replicates, usual or not."""
    return pd.concat([tables.select("runs", role) for role in (track.role, *track.other_roles)])
