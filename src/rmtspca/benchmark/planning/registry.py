"""What the workflow knows of a method, and the register of all that rules/methods/ holds."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.declarations import require_known
from rmtspca.benchmark.planning.metrics import find_metrics
from rmtspca.benchmark.units import STUDY_TRACKS
from rmtspca.common.errors import InputError

GENE_SET_ROLES = ("main", "alternative", "wide")  # of the paper's protocol
UNSELECTED = "unselected"  # the track without gene selection
HALF = "half"  # its replicates at half their counts
BASELINE = "pca"  # gains in the paper's track are measured against this method
UNSELECTED_BASELINE = "scanpy"  # and those without gene selection against this one
COLOURS = ("blue", "orange", "green", "red", "purple", "sky", "black", "grey")

# The params of a rule that say what its method is. Each is a field of `Method`.
DECLARED = (
    *("label", "family", "rows", "steps", "colour", "bar", "paper", "cut_down"),
    *("settings", "input", "integer_counts", "gene_sets", "slow"),
    *("embedding", "loadings", "curves", "check", "cell_series"),
)


@dataclass
class Method:
    """One method, which makes one fit on each replicate.

    docs/adding-a-method.md explains the fields in `DECLARED`. The others are read off its rule.
    """

    name: str
    label: str = ""
    family: str = "other"
    rows: dict[str, str] = field(default_factory=dict)  # the label of each result of the fit
    steps: list[str] | dict[str, list[str]] = field(default_factory=list)
    colour: str = ""
    bar: bool | None = None
    paper: bool = True
    cut_down: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    input: str = "log_normalised"
    integer_counts: bool = False
    gene_sets: tuple[str, ...] = GENE_SET_ROLES
    slow: bool = False
    embedding: bool = True
    loadings: bool = False
    curves: tuple[str, ...] = ()
    check: bool = False
    cell_series: bool = False

    rule: str = ""
    inherits: bool = False  # from the rule `method`
    # The `portable` names of the file of its "rule", and of any "script" and "conda" file.
    code: dict[str, str] = field(default_factory=dict)
    env: str | None = None  # the name of its file in envs/
    inputs: list[str] = field(default_factory=list)  # as `replicate_input` calls them
    outputs: list[str] = field(default_factory=list)  # as `method_output` calls them
    files: dict[str, dict[str, str]] = field(default_factory=dict)  # outputs by row, then by kind
    full_set: bool = False
    scaling: bool = False  # whether its cell and gene scales are compared with ours
    benchmark: str = ""  # the path of its `benchmark:`
    unavailable: str = ""  # why it cannot run here

    sweep_of: str = ""  # the method of which this is one point of a sweep
    swept: dict[str, Any] = field(default_factory=dict)  # the settings of that point

    def __post_init__(self) -> None:
        """Fill in the defaults that depend on other fields, and check them all."""
        if not isinstance(self.rows, dict):
            raise InputError("`rows` must map each row's name to its label.")
        if not isinstance(self.settings, dict):
            raise InputError("`settings` must map each setting's name to its value.")
        self.rows = self.rows or {self.name: self.label or self.name}
        if isinstance(self.gene_sets, str):
            self.gene_sets = (self.gene_sets,)
        self.gene_sets = tuple(self.gene_sets)
        if self.bar is None:
            self.bar = self.loadings
        self._check_texts()
        self._check_choices()

    @property
    def is_guarded(self) -> bool:
        """Whether it runs under the guard, and so leaves a record."""
        return self.inherits or "script" in self.code

    @property
    def is_built_in(self) -> bool:
        """Whether it is ours. A checkout may also hold users' rules, which have the bare name."""
        in_the_workflow = self.code.get("rule", "").startswith("<workflow>")
        return in_the_workflow and self.rule.startswith("method_") and self.rule != self.name

    @property
    def tracks(self) -> list[str]:
        """The tracks that it enters."""
        entered = ["paper" if role in GENE_SET_ROLES else role for role in self.gene_sets]
        return list(dict.fromkeys(entered))

    @property
    def penalty_scales(self) -> dict[str, float]:
        """For a sparse solver, the multiple of γ* at which each row is fitted."""
        keys = ("penalty_scale", "second_penalty_scale")
        scales = [self.settings[key] for key in keys if key in self.settings]
        return dict(zip(self.rows, scales, strict=False))

    def steps_of(self, row: str) -> list[str]:
        """Return the steps that lead from the counts to this row."""
        return self.steps.get(row, []) if isinstance(self.steps, dict) else self.steps

    def _check_texts(self) -> None:
        """Refuse a name that could not be a folder's, and a text that would upset a table."""
        for name in (self.name, *self.rows):
            is_plain = re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII)
            if not (is_plain or self.sweep_of):  # a point's name also holds its values
                raise InputError(
                    f"the name {name!r} must be a letter followed by letters, digits or _."
                )
        steps = [step for row in self.rows for step in self.steps_of(row)]
        for text in (self.family, *self.rows.values(), *steps):
            if not re.fullmatch(r"[^=+\-@\s][^\t\r\n]*", str(text)):
                raise InputError(
                    f"{text!r} must be one line, and not start like a formula (= + - @)."
                )

    def _check_choices(self) -> None:
        """Refuse a value that its field does not offer."""
        require_known("input", [self.input], ("counts", "log_normalised"))
        require_known("gene set", self.gene_sets, (*GENE_SET_ROLES, UNSELECTED, *STUDY_TRACKS))
        require_known("curve figure", self.curves, ("penalty", "ridge"))
        if self.colour:
            require_known("colour", [self.colour], COLOURS)
        can_be_imported = self.code.get("script", "").endswith(".py") and not self.env
        if (self.check or self.cell_series) and not can_be_imported:
            raise InputError(
                "`check` and `cell_series` need a Python `script` in the workflow's environment."
            )


class Registry:
    """The methods and the metrics of the user's folder and of the workflow.

    `roots` has the user's folder first, and the workflow's last.
    """

    def __init__(self, roots: list[Path]) -> None:
        self.roots = list(dict.fromkeys(root.resolve() for root in roots))
        self.methods: dict[str, Method] = {}
        self.metrics = find_metrics(self.roots[::-1])

    def files(self) -> list[Path]:
        """Return the files that hold the methods' rules."""
        pattern = "rules/methods/[!.]*.smk"
        return [file for root in self.roots for file in sorted(root.glob(pattern))]

    def add(self, method: Method) -> None:
        """Register a method, unless its name or that of a row is taken."""
        for other in self.methods.values():
            shared_names = {other.name, *other.rows} & {method.name, *method.rows}
            # Such methods are added from release to release, and must not displace a user's.
            gives_way = method.is_built_in and "paper" not in method.tracks
            if shared_names and gives_way:
                return
            if shared_names:
                raise InputError(f"the name {min(shared_names)!r} is taken by another method.")
        self.methods[method.name] = method

    def pins(self, env: str) -> Path:
        """Return the file that pins the packages of an environment."""
        return find_file(f"{env}.txt", [root / "envs" for root in self.roots])


def find_file(name: str, folders: list[Path]) -> Path:
    """Return the file of this name in the first folder that has one."""
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"there is no {name} in {' or '.join(map(str, folders))}.")
