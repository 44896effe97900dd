"""The metrics that the files in rules/metrics/ declare."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.planning.declarations import declared_in, python_files, require_known
from rmtspca.benchmark.results.layout import COLUMNS, KEYS
from rmtspca.benchmark.units import STUDY_TRACKS
from rmtspca.common.errors import InputError

NEEDS = ("labels", "loadings", "held_out_counts")
LEADERBOARD_FIELDS = (
    *("label", "column", "where", "percent", "better"),
    *("plot", "linear_within", "summary", "ranked"),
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
        """Fill in the defaults that depend on other fields, and check them all."""
        for name in ("needs", "values", "by", "config", "against_pca"):
            given = getattr(self, name)
            setattr(self, name, [given] if isinstance(given, str) else list(given))
        self.label = self.label or self.name
        self.values = self.values or [self.name]
        self.leaderboard = self.leaderboard or {self.name: {"label": self.label}}
        if self.track:  # which has no baseline, and a summary of its own
            require_known("track", [self.track], STUDY_TRACKS)
            self.leaderboard = {}
            self.against_pca = []
        self._check_choices()

    @property
    def columns(self) -> list[str]:
        """The columns of its table."""
        if self.track:
            return ["dataset", "replicate", "method", *self.by, *self.values, "cut_down"]
        return [*KEYS, *self.by, *self.values, *self.against_pca]

    @property
    def group(self) -> str:
        """The group of tables that it is in. Figure 2's is apart, as it needs no baseline."""
        return "noise_reduction" if "loadings" in self.needs else "scores"

    def _check_choices(self) -> None:
        """Refuse a value that its field does not offer, and a name that is taken."""
        require_known("need", self.needs, NEEDS)
        require_known("value of `better`", [self.better], ("higher", "lower"))
        require_known("comparison", self.against_pca, ("difference", "gain"))
        for entry in self.leaderboard.values():
            require_known("leaderboard field", entry, LEADERBOARD_FIELDS)
            require_known("summary", [entry.get("summary", "mean")], ("mean", "max", "min"))
            require_known("leaderboard column", [entry.get("column", self.values[0])], self.columns)
        if self.name in COLUMNS or len(set(self.columns)) < len(self.columns):
            raise InputError("its name, or that of one of its columns, is taken.")


def find_metrics(roots: list[Path]) -> dict[str, Metric]:
    """Return the metrics in the folder rules/metrics/ of each root, by name."""
    folders = [root / "rules/metrics" for root in roots]
    rule_files = [file for folder in folders for file in folder.glob("*.smk")]
    if rule_files:
        raise InputError(
            f"{rule_files[0]} is not read: a metric is a function under @metric(...) in a .py file."
        )

    metrics: dict[str, Metric] = {}
    taken: set[str] = set()  # the names of tables and of leaderboard columns
    for file in python_files(folders):
        declared = list(declared_in(file, "metric", Metric))
        if not declared:
            raise InputError(f"{file} defines no metric: it needs a function under @metric(...).")
        for metric in declared:
            names = {metric.name, *metric.leaderboard}
            if names & taken:
                name = min(names & taken)
                raise InputError(f"The name {name!r} in {file} is taken by another metric.")
            taken |= names
            metrics[metric.name] = replace(metric, file=portable(file))
    return metrics
