"""Finding the figures. A figure is a function under `@figure(...)`, whose docstring is its heading and caption."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.planning.declarations import declared_in, declaring, python_files
from rmtspca.common.errors import InputError, unknown_name

if TYPE_CHECKING:
    from rmtspca.benchmark.planning.plan import Plan

Function = TypeVar("Function", bound=Callable[..., Any])
OWN_FOLDER = Path(__file__).parent
# The groups of tables that each stage may wait for. The first needs no method, and the second no baseline.
EARLY_STAGES = {
    "spectrum": {"design", "spectrum", "spiked_models"},
    "noise_reduction": {"design", "noise_reduction"},
}
LAST_STAGE = "scores"


class NotRun(Exception):
    """The config leaves out what this figure shows. The message names the key."""


def figure(**declaration: Any) -> Callable[[Function], Function]:
    """Mark a function as a figure. docs/adding-a-figure.md lists the keywords."""
    return declaring("figure", declaration)


@dataclass
class Entry:
    function: str
    file: str
    text: str
    tables: list[str] = field(
        default_factory=list
    )  # beside those of the design, which every figure gets
    per_dataset: bool = False  # one for each labelled dataset
    opening: int = 0  # its place among the figures that open the report
    track: str = ""  # without which it is not run
    dataset: str = ""

    @property
    def name(self) -> str:
        return f"{self.function}_{self.dataset}" if self.dataset else self.function

    @property
    def heading(self) -> str:
        return " ".join(self.text.partition("\n\n")[0].split()) or self.function

    @property
    def caption(self) -> str:
        return " ".join(self.text.partition("\n\n")[2].split())

    @property
    def category(self) -> str:
        return (
            "Main figures"
            if self.opening
            else "Supplement"
            if self.function.startswith("figS")
            else "More figures"
        )

    def as_rst(self) -> str:
        """For Snakemake's own report, which reads a caption as a template of reStructuredText."""
        heading, caption = (
            re.sub(r"([\\*`_|{}])", r"\\\1", text) for text in (self.heading, self.caption)
        )
        return f"**{heading}** {caption}\n"


@dataclass
class Batch:
    """The figures that one job draws."""

    name: str
    entries: list[Entry]

    @property
    def rule(self) -> str:
        return f"figures_{self.name}"

    @property
    def tables(self) -> list[str]:
        return list(dict.fromkeys(name for entry in self.entries for name in entry.tables))

    @property
    def settings(self) -> list[dict[str, Any]]:
        shown = ("name", "function", "dataset", "heading", "caption", "opening", "track")
        return [
            {key: getattr(entry, key) for key in shown} | {"file": portable(entry.file)}
            for entry in self.entries
        ]


def find_batches(roots: list[Path], plan: "Plan") -> list[Batch]:
    """The built-in figures share a job for each stage, as starting one takes longer than most take to draw.

    A user's file has a job of its own, so that a fault in it stops no other figure.
    """
    batches = {stage: Batch(stage, []) for stage in (*EARLY_STAGES, LAST_STAGE)}
    for file in python_files([OWN_FOLDER, *(root / "rules/figures" for root in roots)]):
        entries, is_built_in = _entries_of(file, plan), file.parent == OWN_FOLDER
        name = re.sub(r"\W", "_", file.stem)
        taken = {entry.name for batch in batches.values() for entry in batch.entries}
        clashes = [entry.name for entry in entries if entry.name in taken]
        if clashes or (name in batches and not is_built_in):
            raise InputError(
                f"The name {[*clashes, name][0]!r} of {file} is taken by another figure."
            )
        for entry in entries:
            batch = _stage_of(entry, plan) if is_built_in else name
            batches.setdefault(batch, Batch(batch, [])).entries.append(entry)
    return [batch for batch in batches.values() if batch.entries]


def _entries_of(file: Path, plan: "Plan") -> list[Entry]:
    declared = list(declared_in(file, "figure", Entry))
    if not declared and file.parent != OWN_FOLDER:
        raise InputError(f"{file} defines no figure: it needs a function under @figure(...).")
    if unknown := [name for entry in declared for name in entry.tables if name not in plan.columns]:
        raise InputError(f"{file}: {unknown_name('table', unknown[0], plan.columns)}")
    labelled = list(filter(plan.is_labelled, plan.datasets))
    return [
        replace(entry, dataset=name, tables=[*plan.tables_of("design"), *entry.tables])
        for entry in declared
        for name in (labelled if entry.per_dataset else [""])
    ]


def _stage_of(entry: Entry, plan: "Plan") -> str:
    needed = plan.groups_behind(entry.tables)
    return next((stage for stage, groups in EARLY_STAGES.items() if needed <= groups), LAST_STAGE)
