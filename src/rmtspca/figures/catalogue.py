"""Finding the figures, and sorting them into the jobs that draw them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.planning.declarations import declared_in, declaring, python_files
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.common.errors import InputError, unknown_name

Function = TypeVar("Function", bound=Callable[..., Any])
OWN_FOLDER = Path(__file__).parent
# A stage is one job of built-in figures, which starts once its tables are there.
# These are the groups of tables (results/layout.py) that each early stage may wait for.
EARLY_STAGES = {
    "spectrum": {"design", "spectrum", "spiked_models"},  # these need no method
    "noise_reduction": {"design", "noise_reduction"},  # and these no rival
}
LAST_STAGE = "scores"


class NotRun(Exception):
    """The config leaves out what this figure shows. The message names the key."""


def figure(**declaration: Any) -> Callable[[Function], Function]:
    """Mark a function as a figure, which the workflow then draws and puts into the report.

    The function takes the run's `Tables`, and returns a Matplotlib figure. The first paragraph of
    its docstring is the figure's heading, and the rest is its caption.

    Parameters
    ----------
    **declaration
        `tables`, `per_dataset`, `track` and `opening`, which docs/adding-a-figure.md explains.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @figure(tables=["subsamples"])
    ... def ranks(tables):
    ...     return tables["subsamples"].plot.scatter("rank", "dataset").figure
    """
    return declaring("figure", declaration)


@dataclass
class Entry:
    """One figure: where its function is, and what that declares."""

    function: str
    file: str
    docstring: str
    tables: list[str] = field(default_factory=list)  # beside the group `design`, which all get
    per_dataset: bool = False  # it is drawn for each labelled dataset
    opening: int = 0  # its place among the figures that open the report, or 0 if it is not one
    track: str = ""  # without which it is not run
    dataset: str = ""  # if it is drawn for each

    @property
    def name(self) -> str:
        """The name of its files."""
        return f"{self.function}_{self.dataset}" if self.dataset else self.function

    @property
    def heading(self) -> str:
        """The first paragraph of the docstring on one line, or else the function's name."""
        return " ".join(self.docstring.partition("\n\n")[0].split()) or self.function

    @property
    def caption(self) -> str:
        """The rest of the docstring, on one line."""
        return " ".join(self.docstring.partition("\n\n")[2].split())

    @property
    def category(self) -> str:
        """Its section in Snakemake's own report."""
        if self.opening:
            return "Main figures"
        return "Supplement" if self.function.startswith("figS") else "More figures"

    def as_rst(self) -> str:
        """Return the heading and the caption for Snakemake's own report."""
        return f"**{_escaped(self.heading)}** {_escaped(self.caption)}\n"

    def as_params(self) -> dict[str, Any]:
        """Return what the jobs that draw the figure and write the report must know of it."""
        return {
            "name": self.name,
            "file": portable(self.file),
            "function": self.function,
            "dataset": self.dataset,
            "track": self.track,
            "heading": self.heading,
            "caption": self.caption,
            "opening": self.opening,
        }


def _escaped(text: str) -> str:
    """Escape what Snakemake would read as reStructuredText, or as a template."""
    return re.sub(r"([\\*`_|{}])", r"\\\1", text)


@dataclass
class Batch:
    """The figures that one job draws. It has nothing to do with a batch of cells."""

    name: str
    entries: list[Entry]

    @property
    def rule(self) -> str:
        """The name of the job's rule."""
        return f"figures_{self.name}"

    @property
    def tables(self) -> list[str]:
        """The tables that any of the figures reads."""
        return list(dict.fromkeys(name for entry in self.entries for name in entry.tables))


def find_batches(roots: list[Path], plan: Plan) -> list[Batch]:
    """Return the batches of the built-in figures, and of those in rules/figures/ of each root.

    The built-in figures share a job for each stage, as starting one takes longer than most take to
    draw. A user's file has a job of its own, so that a fault in it stops no other figure.
    """
    batches = {stage: Batch(stage, []) for stage in (*EARLY_STAGES, LAST_STAGE)}
    for file in python_files([OWN_FOLDER]):
        for entry in _entries_of(file, plan):
            batches[_stage_of(entry, plan)].entries.append(entry)
    for file in python_files(root / "rules/figures" for root in roots):
        batch = Batch(re.sub(r"\W", "_", file.stem), _entries_of(file, plan))
        _check_names_are_free(batch, batches, file)
        batches[batch.name] = batch
    return [batch for batch in batches.values() if batch.entries]


def _entries_of(file: Path, plan: Plan) -> list[Entry]:
    """Return a file's figures, with the tables of the group `design` added.

    One that is `per_dataset` comes once for each labelled dataset.
    """
    declared = list(declared_in(file, "figure", Entry))
    if not declared and file.parent != OWN_FOLDER:
        raise InputError(f"{file} defines no figure: it needs a function under @figure(...).")
    labelled = list(filter(plan.is_labelled, plan.datasets))
    entries = []
    for entry in declared:
        for name in entry.tables:
            if name not in plan.columns:
                raise InputError(f"{file}: {unknown_name('table', name, plan.columns)}")
        tables = [*plan.tables_of("design"), *entry.tables]
        datasets = labelled if entry.per_dataset else [""]
        entries += [replace(entry, dataset=dataset, tables=tables) for dataset in datasets]
    return entries


def _stage_of(entry: Entry, plan: Plan) -> str:
    """Return the earliest stage that has all of a figure's tables."""
    needed = plan.groups_behind(entry.tables)
    return next((stage for stage, groups in EARLY_STAGES.items() if needed <= groups), LAST_STAGE)


def _check_names_are_free(batch: Batch, others: dict[str, Batch], file: Path) -> None:
    """Refuse a user's file whose name, or that of one of its figures, another one has."""
    figure_names = {entry.name for other in others.values() for entry in other.entries}
    taken = [entry.name for entry in batch.entries if entry.name in figure_names]
    if batch.name in others:
        taken.append(batch.name)
    if taken:
        raise InputError(f"The name {taken[0]!r} of {file} is taken by another figure.")
