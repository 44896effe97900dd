"""The methods that the files in rules/methods/ declare, by a plain rule or by `method(...)`."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.methods.commands import INPUTS, OUTPUTS, PLACEHOLDER, PLACEHOLDERS
from rmtspca.benchmark.planning.metrics import find_metrics
from rmtspca.benchmark.units import STUDY_TRACKS
from rmtspca.common.errors import InputError, unknown_name

GENE_SET_ROLES = ("main", "alternative", "wide")  # of the paper's protocol
UNSELECTED, HALF = (
    "unselected",
    "half",
)  # the track without gene selection, and its replicates at half their counts
COLOURS = ("blue", "orange", "green", "red", "purple", "sky", "black", "grey")
BASELINE, UNSELECTED_BASELINE = (
    "pca",
    "scanpy",
)  # the gains of each track are measured against these


@dataclass
class Method:
    """One fit. docs/adding-a-method.md explains each field."""

    name: str
    label: str = ""
    family: str = "other"
    input: str = "log_normalised"
    settings: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, str] = field(default_factory=dict)
    integer_counts: bool = False
    paper: bool = True
    slow: bool = False
    gene_sets: tuple[str, ...] = GENE_SET_ROLES
    embedding: bool = True
    loadings: bool = False
    curves: tuple[str, ...] = ()
    bar: bool | None = None
    colour: str = ""
    check: bool = False
    cell_series: bool = False
    cut_down: str = ""
    # A rule shows the rest by its inputs, outputs and script.
    script: str | None = None
    command: str = ""
    env: str | None = None
    full_set: bool = False
    scaling: bool = False
    rule: str = ""
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    benchmark: str = ""
    declared_in: str = ""
    sweep_of: str = ""  # the method of which this is one point of a sweep
    swept: dict[str, Any] = field(default_factory=dict)  # the settings of that point
    unavailable: str = ""  # why it cannot run here

    @property
    def is_guarded(self) -> bool:
        return bool(self.script or self.command)

    @property
    def is_built_in(self) -> bool:
        """A checkout may also hold users' rules. Those have the bare name, and ours have `method_` before it."""
        return (
            self.rule != self.name
            and not self.command
            and self.declared_in.startswith("<workflow>")
        )

    def outputs_of(self, row: str) -> dict[str, str]:
        """Its results for one row, by their kind. A file with no row in its name is the first row's."""
        own = rf"({row}\.){'?' * (row == next(iter(self.rows)))}((?:embedding|loadings|result|denoised|labels)\.\w+)"
        return {
            found[2]: file
            for file in sorted(self.outputs, key=len)
            if (found := re.fullmatch(own, file))
        }

    def __post_init__(self) -> None:
        if not isinstance(self.rows, dict):
            raise InputError("`rows` must map each row's name to its label.")
        self.rows = self.rows or {self.name: self.label or self.name}
        self.gene_sets = (
            (self.gene_sets,) if isinstance(self.gene_sets, str) else tuple(self.gene_sets)
        )
        if self.bar is None:
            self.bar = self.loadings
        for name in (self.name, *self.rows, *filter(None, [self.env])):
            if not re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII):
                raise InputError(
                    f"the name {name!r} must be a letter followed by letters, digits or _."
                )
        for text in (self.family, *self.rows.values()):
            if not re.fullmatch(r"[^=+\-@\s][^\t\r\n]*", str(text)):
                raise InputError(
                    f"{text!r} must be one line, and not start like a formula (= + - @)."
                )
        for kind, values, valid in (
            ("input", [self.input], ("counts", "log_normalised")),
            ("gene set", self.gene_sets, (*GENE_SET_ROLES, UNSELECTED, *STUDY_TRACKS)),
            ("colour", filter(None, [self.colour]), COLOURS),
            ("curve figure", self.curves, ("penalty", "ridge")),
        ):
            if unknown := [value for value in values if value not in valid]:
                raise InputError(unknown_name(kind, unknown[0], valid))
        if (self.check or self.cell_series) and (self.env or not str(self.script).endswith(".py")):
            raise InputError(
                "`check` and `cell_series` need a Python `script` in the workflow's own environment."
            )


_FIELDS = [known.name for known in fields(Method)]
DECLARED = _FIELDS[1 : _FIELDS.index("script")]
OF_THE_RULE = {
    "threads": 1,
    "quick": False,
    "gpu": False,
    "resumable": False,
    "mem_mb": None,
    "runtime": None,
}


class Registry:
    """Collects the declarations. `roots` has the user's folder first, and the workflow's last."""

    def __init__(self, roots: list[Path]) -> None:
        self.roots = list(dict.fromkeys(root.resolve() for root in roots))
        self.methods: dict[str, Method] = {}
        self.to_make: dict[
            str, dict[str, Any]
        ] = {}  # for each `method(...)`, what else its rule needs
        self.declaring_files: set[Path] = set()
        self.metrics = find_metrics(self.roots[::-1])

    def files(self) -> list[Path]:
        return [
            file for root in self.roots for file in sorted(root.glob("rules/methods/[!.]*.smk"))
        ]

    def declare(self, file: Path, name: str, **given: Any) -> None:
        """`method(...)`. rules/methods.smk makes its rule."""
        self.to_make[name] = {key: given.pop(key, usual) for key, usual in OF_THE_RULE.items()}
        self.add(
            file,
            name,
            lambda: self._with_files(file, name, **{"command": "{python} {script}"} | given),
        )

    def _with_files(self, file: Path, name: str, **given: Any) -> Method:
        if unknown := [key for key in given if key not in _FIELDS[: _FIELDS.index("rule")]]:
            raise InputError(
                unknown_name("field", unknown[0], [*_FIELDS[: _FIELDS.index("rule")], *OF_THE_RULE])
            )
        method, used = (
            Method(name, **given, rule=f"method_{name}"),
            set(PLACEHOLDER.findall(given["command"])),
        )
        # Other braces belong to the shell, awk or R, so only a near miss is taken for a slip.
        for word in used - set(PLACEHOLDERS):
            if difflib.get_close_matches(word, PLACEHOLDERS, cutoff=0.85):
                raise InputError(unknown_name("placeholder", word, PLACEHOLDERS))
        if "script" in used and not method.script:
            raise InputError("give a `script` or a `command`.")
        if any(word.startswith("full_") for word in used) and not method.full_set:
            raise InputError("the command uses the full set, so it needs `full_set=True`.")
        folders = [
            root / place for root in self.roots for place in ("scripts/methods", "rules/methods")
        ]
        method.script = method.script and portable(
            find_file(method.script, [file.parent, *folders])
        )
        files = {
            word: INPUTS[word].replace("*", method.input) for word in sorted(used & INPUTS.keys())
        }
        files |= {"full_set": "full_set.npz", "filters": "record.json"} if method.full_set else {}
        self.to_make[name]["inputs"] = files | {
            "subsample": "cells.npz",
            "biwhitening": "decomposition.npz",
        }
        method.outputs = [
            f"{row}.{kind}" for row in method.rows for kind in ("result.npz", *OUTPUTS.values())
        ]
        method.outputs += ["curve.npz"] * bool(method.curves) + ["scaling.npz"] * method.scaling
        return method

    def add(self, file: Path, name: str, build: Callable[[], Method]) -> None:
        try:
            method = build()
            if method.env:
                self.pins(method.env)
        except InputError as error:
            raise InputError(f"Method {name!r} in {file}: {error}") from None
        self.declaring_files.add(file)
        method.declared_in = portable(file)
        for other in self.methods.values():
            if clash := {other.name, *other.rows} & {name, *method.rows}:
                if method.is_built_in and not {*method.gene_sets} & {*GENE_SET_ROLES}:
                    return  # release 0.1.0 had the paper's track alone, so a user may have taken the name
                raise InputError(
                    f"Method {name!r} in {file}: the name {clash.pop()!r} is taken by another method."
                )
        self.methods[name] = method

    def pins(self, env: str) -> Path:
        return find_file(f"{env}.txt", [root / "envs" for root in self.roots])

    def selected(self, config: dict[str, Any]) -> dict[str, Method]:
        wanted: Any = config["methods"]
        unwanted, capped = config["skip_methods"], config["replicate_caps"]
        if isinstance(wanted, dict):
            wanted, unwanted = "all", [*unwanted, *wanted["all_but"]]
        for name in (
            *([] if wanted == "all" else wanted),
            *unwanted,
            *capped,
            *config["method_settings"],
        ):
            if name not in self.methods:
                raise InputError(unknown_name("method", name, self.methods))
        if baselines := {BASELINE, UNSELECTED_BASELINE}.intersection(capped):
            raise InputError(
                f"`replicate_caps` cannot name {min(baselines)!r}: gains are measured against it."
            )
        if BASELINE in unwanted:
            raise InputError(f"{BASELINE!r} cannot be left out: every gain is measured against it.")
        names = {BASELINE, *(self.methods if wanted == "all" else wanted)} - set(unwanted)
        if any(UNSELECTED in self.methods[name].gene_sets for name in names):
            names |= {UNSELECTED_BASELINE} - set(unwanted)
        studies = {
            track
            for name in names
            for track in self.methods[name].gene_sets
            if track in STUDY_TRACKS
        }
        controls = {
            name
            for name, one in self.methods.items()
            if one.family == "control" and studies & {*one.gene_sets}
        }
        return {
            name: method
            for name, method in self.methods.items()
            if name in names | (controls - set(unwanted))
        }


def find_file(name: str, folders: list[Path]) -> Path:
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"there is no {name} in {' or '.join(map(str, folders))}.")
