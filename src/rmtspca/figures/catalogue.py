"""Finding the figures. A figure is a function under `@figure(...)`, whose docstring is its heading and caption."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rmtspca.benchmark.planning.declarations import declared_in, python_files
from rmtspca.common.errors import InputError, unknown_name

if TYPE_CHECKING:
    from rmtspca.benchmark.planning.plan import Plan

Function = TypeVar("Function", bound=Callable[..., Any])
OWN_FOLDER = Path(__file__).parent
REPORT_TEMPLATES = [OWN_FOLDER / "report.html.jinja", OWN_FOLDER.parent / "common/page.html.jinja"]


class NotRun(Exception):
    """The config leaves out what this figure shows. The message names the key."""


def figure(**declaration: Any) -> Callable[[Function], Function]:
    """Mark a function as a figure. The workflow reads the keywords from the file: docs/adding-a-figure.md."""
    return lambda function: function


@dataclass
class Entry:
    function: str
    file: str
    text: str
    tables: list[str] = field(default_factory=list)  # beside those of the design, which every figure gets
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
        return "Main figures" if self.opening else "Supplement" if self.function.startswith("figS") else "More figures"

    def as_rst(self) -> str:
        """For Snakemake's own report, which reads a caption as a template of reStructuredText."""
        heading, caption = (re.sub(r"([\\*`_|{}])", r"\\\1", text) for text in (self.heading, self.caption))
        return f"**{heading}** {caption}\n"


@dataclass
class Family:
    """The figures of one file, which one job draws."""

    file: str
    entries: list[Entry]
    tables: list[str]

    @property
    def rule(self) -> str:
        return "figures_" + re.sub(r"\W", "_", Path(self.file).stem)

    def settings(self, wildcards: Any) -> list[dict[str, Any]]:
        shown = ("name", "function", "dataset", "heading", "caption", "opening", "track")
        return [{key: getattr(entry, key) for key in shown} for entry in self.entries]


def find_families(roots: list[Path], plan: "Plan") -> list[Family]:
    families: list[Family] = []
    for file in python_files([OWN_FOLDER, *(root / "rules/figures" for root in roots)]):
        declared = list(declared_in(file, "figure", Entry))
        if not declared and file.parent != OWN_FOLDER:
            raise InputError(f"{file} defines no figure: it needs a function under @figure(...).")
        tables = list(
            dict.fromkeys([*plan.tables_of("design"), *(name for entry in declared for name in entry.tables)])
        )
        if unknown := [name for name in tables if name not in plan.columns]:
            raise InputError(f"{file}: {unknown_name('table', unknown[0], plan.columns)}")
        labelled = list(filter(plan.is_labelled, plan.datasets))
        entries = [
            replace(entry, dataset=name) for entry in declared for name in (labelled if entry.per_dataset else [""])
        ]
        family = Family(str(file), entries, tables)
        taken = {name for other in families for name in (other.rule, *(entry.name for entry in other.entries))}
        if clash := taken & {family.rule, *(entry.name for entry in entries)}:
            raise InputError(f"The name {clash.pop().removeprefix('figures_')!r} of {file} is taken by another figure.")
        families += [family] if entries else []
    return families
