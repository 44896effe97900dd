"""The metrics that the files in rules/metrics/ declare."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.planning.declarations import declared_in, python_files
from rmtspca.benchmark.results.layout import COLUMNS, KEYS
from rmtspca.benchmark.units import STUDY_TRACKS
from rmtspca.common.errors import InputError, unknown_name

NEEDS = ("labels", "loadings", "held_out_counts")
BOARD_FIELDS = (
    "label",
    "column",
    "where",
    "percent",
    "better",
    "plot",
    "linear_within",
    "summary",
    "ranked",
)


@dataclass
class Metric:
    """One table of measurements. docs/adding-a-metric.md explains each field."""

    name: str
    file: str
    description: str = ""
    label: str = ""
    better: str = "higher"
    needs: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    config: list[str] = field(default_factory=list)
    against_pca: list[str] = field(default_factory=lambda: ["difference", "gain"])
    leaderboard: dict[str, dict[str, Any]] = field(default_factory=dict)
    track: str = ""

    def __post_init__(self) -> None:
        for name in ("needs", "values", "by", "config", "against_pca"):
            given = getattr(self, name)
            setattr(self, name, [given] if isinstance(given, str) else list(given))
        self.label, self.values = self.label or self.name, self.values or [self.name]
        self.leaderboard = self.leaderboard or {self.name: {"label": self.label}}
        if self.track:  # which has no baseline, and a summary of its own
            self.leaderboard, self.against_pca = {}, []
        shown = [entry["column"] for entry in self.leaderboard.values() if "column" in entry]
        for kind, given, valid in (
            ("track", filter(None, [self.track]), STUDY_TRACKS),
            ("need", self.needs, NEEDS),
            ("value of `better`", [self.better], ("higher", "lower")),
            ("comparison", self.against_pca, ("difference", "gain")),
            (
                "leaderboard field",
                [key for entry in self.leaderboard.values() for key in entry],
                BOARD_FIELDS,
            ),
            (
                "summary",
                [entry.get("summary", "mean") for entry in self.leaderboard.values()],
                ("mean", "max", "min"),
            ),
            ("leaderboard column", shown, self.columns),
        ):
            if unknown := [value for value in given if value not in valid]:
                raise InputError(unknown_name(kind, unknown[0], valid))
        if self.name in COLUMNS or len(set(self.columns)) < len(self.columns):
            raise InputError("its name, or that of one of its columns, is taken.")

    @property
    def columns(self) -> list[str]:
        if self.track:
            return ["dataset", "replicate", "method", *self.by, *self.values, "cut_down"]
        return [*KEYS, *self.by, *self.values, *self.against_pca]

    @property
    def group(self) -> str:
        """Measures of loadings have a job of their own, so that Figure 2 can be had without any baseline."""
        return "noise_reduction" if "loadings" in self.needs else "scores"


def find_metrics(roots: list[Path]) -> dict[str, Metric]:
    folders = [root / "rules/metrics" for root in roots]
    for stray in (file for folder in folders for file in folder.glob("*.smk")):
        raise InputError(
            f"{stray} is not read: a metric is a .py file with a function under @metric(...)."
        )
    metrics: dict[str, Metric] = {}
    for file in python_files(folders):
        if not (found := list(declared_in(file, "metric", Metric))):
            raise InputError(f"{file} defines no metric: it needs a function under @metric(...).")
        for metric in found:
            taken = {
                name for other in metrics.values() for name in (other.name, *other.leaderboard)
            }
            if clash := taken & {metric.name, *metric.leaderboard}:
                raise InputError(f"The name {clash.pop()!r} in {file} is taken by another metric.")
            metrics[metric.name] = replace(metric, file=portable(file))
    return metrics
