"""The methods that the files in rules/methods/ declare, by a plain rule or by `method(...)`."""

import difflib
import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.metrics import find_metrics
from rmtspca.common.errors import InputError, unknown_name

GENE_SET_ROLES = ("main", "alternative", "wide")  # of the paper's protocol
UNSELECTED, HALF = "unselected", "half"  # the track without gene selection, and its replicates at half their counts
PLACEHOLDERS = (
    *("python", "script", "here", "rank", "seed", "threads", "state"),
    *("matrix", "cells", "genes", "size_factors", "h5ad", "full_h5ad", "full_matrix", "full_cells"),
    *("embedding", "loadings", "output_h5ad", "out"),
)
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
COLOURS = ("blue", "orange", "green", "red", "purple", "sky", "black", "grey")
BASELINE, UNSELECTED_BASELINE = "pca", "scanpy"  # the gains of each track are measured against these

Resource = float | Callable[[int, int], float]  # a number, or a function of cells and genes


@dataclass
class Method:
    """One fit. docs/adding-a-method.md explains each field."""

    name: str
    label: str = ""
    family: str = "other"
    input: str = "log_normalised"
    command: str = "{python} {script}"
    script: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, str] = field(default_factory=dict)
    env: str | None = None
    full_set: bool = False
    integer_counts: bool = False
    paper: bool = True
    slow: bool = False
    quick: bool = False
    gene_sets: tuple[str, ...] = GENE_SET_ROLES
    embedding: bool = True
    loadings: bool = False
    curves: tuple[str, ...] = ()
    bar: bool | None = None
    colour: str = ""
    scaling: bool = False
    check: bool = False
    cell_series: bool = False
    gpu: bool = False
    threads: int = 1
    mem_mb: Resource | None = None
    runtime: Resource | None = None
    resumable: bool = False
    # The rest is found out, not declared.
    folder: str = ""  # of the file that declared it
    outputs: list[str] = field(default_factory=list)  # the files of a plain rule
    benchmark: str = ""
    unavailable: str = ""  # why it cannot run here

    @property
    def is_plain(self) -> bool:
        return bool(self.outputs)

    @property
    def rule(self) -> str:
        """The rule that writes its record and its checked results."""
        return f"accept_{self.name}" if self.is_plain else f"method_{self.name}"

    def outputs_of(self, row: str) -> dict[str, str]:
        """A plain rule's files for one row, by their kind. A file with no row in its name is the first row's."""
        own = [file for file in self.outputs if file.startswith(f"{row}.") and file.count(".") == 2]
        bare = [file for file in self.outputs if file.count(".") == 1 and row == next(iter(self.rows))]
        return {".".join(file.split(".")[-2:]): file for file in (*bare, *own)}

    def __post_init__(self) -> None:
        if not isinstance(self.rows, dict):
            raise InputError("`rows` must map each row's name to its label.")
        self.rows = self.rows or {self.name: self.label or self.name}
        self.gene_sets = (self.gene_sets,) if isinstance(self.gene_sets, str) else tuple(self.gene_sets)
        if self.bar is None:
            self.bar = self.loadings
        for name in (self.name, *self.rows, *filter(None, [self.env])):
            if not re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII):
                raise InputError(f"the name {name!r} must be a letter followed by letters, digits or _.")
        for text in (self.family, *self.rows.values()):
            if not re.fullmatch(r"[^=+\-@\s][^\t\r\n]*", str(text)):
                raise InputError(f"{text!r} must be one line, and not start like a formula (= + - @).")
        for kind, values, valid in (
            ("input", [self.input], ("counts", "log_normalised")),
            ("gene set", self.gene_sets, (*GENE_SET_ROLES, UNSELECTED)),
            ("colour", filter(None, [self.colour]), COLOURS),
            ("curve figure", self.curves, ("penalty", "ridge")),
        ):
            if unknown := [value for value in values if value not in valid]:
                raise InputError(unknown_name(kind, unknown[0], valid))
        used = set(PLACEHOLDER.findall(self.command))
        # Other braces belong to the shell, awk or R, so only a near miss is taken for a slip.
        for name in used - set(PLACEHOLDERS):
            if difflib.get_close_matches(name, PLACEHOLDERS, cutoff=0.85):
                raise InputError(unknown_name("placeholder", name, PLACEHOLDERS))
        if "script" in used and not self.script:
            raise InputError("give a `script` or a `command`.")
        if (self.check or self.cell_series) and (self.env or not str(self.script).endswith(".py")):
            raise InputError("`check` and `cell_series` need a Python `script` in the workflow's own environment.")
        if any(name.startswith("full_") for name in used) and not self.full_set:
            raise InputError("the command uses the full set, so it needs `full_set=True`.")


class Registry:
    """Collects the declarations. Files are looked for beside the .smk file, then in `roots`."""

    def __init__(self, roots: list[Path]) -> None:
        self.roots = list(dict.fromkeys(root.resolve() for root in roots))
        self.methods: dict[str, Method] = {}
        self.declaring_files: set[Path] = set()
        self.metrics = find_metrics(self.roots[::-1])

    def files(self) -> list[Path]:
        found = [file for root in self.roots for file in sorted(root.glob("rules/methods/*.smk"))]
        return [file for file in found if not file.name.startswith(".")]

    def declare(self, file: Path, name: str, **fields: Any) -> None:
        try:
            valid = list(inspect.signature(Method).parameters)[:-4]
            if unknown := [key for key in fields if key not in valid]:
                raise InputError(unknown_name("field", unknown[0], valid))
            method = Method(name, **fields)
            if method.script:
                folders = [file.parent, *(root / "scripts/methods" for root in self.roots)]
                method.script = str(_find(method.script, folders))
            if method.env:
                self.pins(method.env)
        except InputError as error:
            raise InputError(f"Method {name!r} in {file}: {error}") from None
        self.add(file, method)

    def add(self, file: Path, method: Method) -> None:
        method.folder = str(file.parent)
        self.declaring_files.add(file)
        for other in list(self.methods.values()):
            if not (clash := {other.name, *other.rows} & {method.name, *method.rows}):
                continue
            if self._gives_way(method, other):
                return
            if not self._gives_way(other, method):
                raise InputError(
                    f"Method {method.name!r} in {file}: the name {clash.pop()!r} is taken by another method."
                )
            del self.methods[other.name]
        self.methods[method.name] = method

    def _gives_way(self, method: Method, other: Method) -> bool:
        """Release 0.1.0 had no track without gene selection, so a user may already have one of its names in use."""
        is_built_in = Path(method.folder).is_relative_to(self.roots[-1] / "rules")
        return is_built_in and method.gene_sets == (UNSELECTED,) and UNSELECTED not in other.gene_sets

    def pins(self, env: str) -> Path:
        return _find(f"{env}.txt", [root / "envs" for root in self.roots])

    def selected(self, wanted: str | list[str], unwanted: list[str], capped: Collection[str] = ()) -> dict[str, Method]:
        for name in (*([] if wanted == "all" else wanted), *unwanted, *capped):
            if name not in self.methods:
                raise InputError(unknown_name("method", name, self.methods))
        if baselines := {BASELINE, UNSELECTED_BASELINE}.intersection(capped):
            raise InputError(f"`replicate_caps` cannot name {min(baselines)!r}: gains are measured against it.")
        if BASELINE in unwanted:
            raise InputError(f"{BASELINE!r} cannot be left out: every gain is measured against it.")
        names = {BASELINE, *(self.methods if wanted == "all" else wanted)} - set(unwanted)
        if any(UNSELECTED in self.methods[name].gene_sets for name in names):
            names |= {UNSELECTED_BASELINE} - set(unwanted)
        return {name: method for name, method in self.methods.items() if name in names}


def _find(name: str, folders: list[Path]) -> Path:
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"there is no {name} in {' or '.join(map(str, folders))}.")
