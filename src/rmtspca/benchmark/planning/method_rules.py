"""The functions that a rule in rules/methods/ calls, and the `Method` that is read off that rule.

A method's rule inherits from the rule `method`. Any other rule that writes a method's outputs is
scored too, and plain_rules.py has the helpers that only such rules use.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.ioflags import update

from rmtspca.benchmark.freshness.digests import portable
from rmtspca.benchmark.planning.declarations import require_known
from rmtspca.benchmark.planning.registry import DECLARED, Method, Registry, find_file
from rmtspca.benchmark.planning.session import benchmark_of, conda_of
from rmtspca.benchmark.planning.sweeps import sweep_points
from rmtspca.common.errors import InputError

MATRICES = ("counts.h5ad", "log_normalised.h5ad", "counts.mtx", "log_normalised.mtx")
LISTS = ("cells", "genes", "size_factors", "cell_scale", "gene_scale", "batches")
REPLICATE_FILES = (*MATRICES, *(f"{name}.txt" for name in LISTS))
SUBSAMPLE_FILES = ("cells.npz", "decomposition.npz", "settings.json", "cases.json", "record.json")
FULL_SET_FILES = tuple(f"full_{name}" for name in (*MATRICES, "cells.txt"))
# Where each file of `replicate_input` lies, within its dataset's folder.
INPUTS = (
    {name: f"{{genes}}/{{replicate}}/replicate_files/{name}" for name in REPLICATE_FILES}
    | {name: f"{{genes}}/{{replicate}}/subsample/{name}" for name in SUBSAMPLE_FILES}
    | {name: f"{{genes}}/{{replicate}}/{name}/{name}" for name in FULL_SET_FILES}
    | {"full_set.npz": "full_set/cells.npz"}
)

EMBEDDINGS = ("embedding.tsv", "result.h5ad", "result.npz")
TRACK_OF_OUTPUT = {
    "denoised.h5ad": "denoising",
    "denoised.npz": "denoising",
    "labels.tsv": "transfer",
}
SCORED_OUTPUTS = (*EMBEDDINGS, "loadings.tsv", *TRACK_OF_OUTPUT)
OUTPUTS = (*SCORED_OUTPUTS, "curve.npz", "scaling.npz", "record.json", "benchmark.tsv")

# A rule with no guard may use the other names of `DECLARED` for params of its own.
ALWAYS_DECLARED = ("label", "family", "rows", "paper", "slow", "gene_sets", "integer_counts")
NO_CONDA = "Its rule has `conda:`, and conda is off. Add --sdm conda to run it."


def bash(command: str) -> Callable[[Any], str]:
    """Return a `command` param. In a bare string, Snakemake would take its fields for wildcards."""
    return lambda wildcards: command


def method_call_is_gone(name: str = "", **_: Any) -> None:
    """Say what to do with a declaration that Python would only report as an unknown name."""
    raise InputError(
        f"method({name!r}, ...) is no longer a way to add a method. Rewrite it as `use rule method "
        f"as {name} with:`. CHANGELOG.md shows how, and `rmtspca init` writes an example."
    )


class MethodRules:
    """Gives a rule its paths, and registers its method once its file has been included."""

    def __init__(self, registry: Registry, config: dict[str, Any], uses_conda: bool) -> None:
        self._registry = registry
        self._config = config
        self._results = f"results/{config['name']}"
        self._uses_conda = uses_conda
        # These are of the file that is being included.
        self._file_inherits = False
        self.outputs: dict[str, list[str]] = defaultdict(list)  # by method
        self.guarded_scripts: dict[str, str] = {}  # by method

    def replicate_input(self, file: str) -> str:
        """Return the path of one of a replicate's files."""
        require_known("file for replicate_input", [file], INPUTS)
        return f"{self._results}/work/{{dataset}}/{INPUTS[file]}"

    def environment_input(self, env: str) -> str:
        """Return the input that makes a method run in the environment of envs/<env>.txt."""
        return f"{self._results}/work/_environments/{env}/packages.txt"

    def method_output(self, name: str, file: str) -> Any:
        """Return the path of an output. A row's name may lead it, as in `shrunk.embedding.tsv`."""
        require_known("file for method_output", [_kind_of(file)], OUTPUTS)
        if file != "benchmark.tsv" and file not in self.outputs[name]:
            self.outputs[name].append(file)
        is_taken = name in self._registry.methods  # by a user's method, to which ours gives way
        parent = "_unused" if is_taken else "methods"
        unit = "{dataset}/{genes}/{replicate}"
        path = f"{self._results}/work/{unit}/{parent}/{self._folder_of(name)}/{file}"
        # Snakemake leaves an `update` output in place, so the guard can keep a result that holds.
        may_be_kept = self._file_inherits or file.endswith((".npz", ".json", "labels.tsv"))
        return update(path) if may_be_kept and file != "benchmark.tsv" else path

    def method_log(self, name: str) -> str:
        """Return the path of a log, for a rule that does not inherit one."""
        unit = "{dataset}/{genes}/{replicate}"
        return f"{self._results}/logs/{unit}/methods/{self._folder_of(name)}.log"

    def begin(self, file: Path) -> None:
        """Get ready for the rules of a file."""
        self._file_inherits = bool(re.search(rb"^\s*use rule ", file.read_bytes(), re.MULTILINE))
        self.outputs.clear()
        self.guarded_scripts.clear()

    def register(self, file: Path, rules: Any) -> None:
        """Register the methods of the file that has just been included."""
        if not self.outputs:
            raise InputError(
                f"{file} defines no method. It needs a rule with an output such as "
                'method_output("<the rule\'s name>", "embedding.tsv").'
            )
        for name in self.outputs:
            try:
                self._registry.add(self._method(name, file, rules))
            except InputError as error:
                raise InputError(f"Method {name!r} in {file}: {error}") from None

    def _folder_of(self, name: str) -> str:
        """Return the wildcard `method`, which matches this name and those of its sweep.

        In a file that inherits nothing it is the bare name, as a `log:` there lacks that wildcard.
        """
        if not self._file_inherits:
            return name
        names = [name, *sweep_points(name, self._config)]
        return f"{{method,{'|'.join(map(re.escape, names))}}}"

    def _method(self, name: str, file: Path, rules: Any) -> Method:
        """Return what a rule's params declare, and what its inputs and outputs imply."""
        rule_names = [known for known in (f"method_{name}", name) if rules.has(known)]
        if not rule_names:
            raise InputError(f"method_output names it, so its rule must be called {name} too.")
        rule = getattr(rules, rule_names[0])
        inherits = "code_files" in rule.params.keys()  # noqa: SIM118  (it is no dictionary)
        if inherits:
            _check_inheriting_rule(name, rule)

        code = self._code(name, rule, file, inherits)
        is_guarded = inherits or "script" in code
        fields = self._implied_by_inputs(rule) | _implied_by_outputs(self.outputs[name])
        fields |= _declared_params(rule, DECLARED if is_guarded else ALWAYS_DECLARED)
        method = Method(name, rule=rule_names[0], inherits=inherits, code=code, **fields)
        method.files = {row: _files_of(row, method) for row in method.rows}
        method.benchmark = benchmark_of(rule)
        if conda_of(rule) and not self._uses_conda:
            method.unavailable = NO_CONDA
        return method

    def _code(self, name: str, rule: Any, file: Path, inherits: bool) -> dict[str, str]:
        """Return the files that a rule names as its code."""
        code = {"rule": portable(file)}
        if name in self.guarded_scripts:
            code["script"] = self.guarded_scripts[name]
        if inherits and rule.params.get("script"):
            code["script"] = portable(find_file(rule.params.script, [file.parent]))
        conda_file = file.parent / conda_of(rule)
        if conda_file.is_file():  # or else `conda:` is absent, or names a built environment
            code["conda"] = portable(conda_file.resolve())
        return code

    def _implied_by_inputs(self, rule: Any) -> dict[str, Any]:
        """Return the fields of a `Method` that follow from its rule's inputs."""
        paths = [path for path in rule.input if isinstance(path, str)]
        inputs = [
            name for name, place in INPUTS.items() if any(path.endswith(place) for path in paths)
        ]
        reads_logs = any(name.startswith(("log_", "cells.npz")) for name in inputs)
        fields = {
            "inputs": inputs,
            "input": "log_normalised" if reads_logs else "counts",
            "full_set": any(name.startswith("full_") for name in inputs),
        }
        for path in paths:
            if "/_environments/" in path:
                fields["env"] = self._registry.pins(Path(path).parent.name).stem
        return fields


def _kind_of(file: str) -> str:
    """Return an output's name without the row's that may lead it."""
    return re.sub(r"^\w+\.(?=\w+\.\w+$)", "", file)


def _check_inheriting_rule(name: str, rule: Any) -> None:
    """Refuse a rule that the guard could not run, or whose result could go stale."""
    if not callable(rule.input.get("stamp")):
        raise InputError(f'it needs the input stamp=stamp("{name}"), which reruns it on a change.')
    command = rule.params.get("command")
    if isinstance(command, str):
        raise InputError('write its command as command=bash("..."), to keep its {fields}.')
    if not command and not rule.params.get("script", "").endswith(".py"):
        raise InputError('it needs the param script="<a .py file>", or command=bash("...").')


def _implied_by_outputs(outputs: list[str]) -> dict[str, Any]:
    """Return the fields of a `Method` that follow from its rule's outputs."""
    kinds = {_kind_of(file) for file in outputs}
    fields = {
        "outputs": outputs,
        "loadings": bool(kinds & {"loadings.tsv", "result.h5ad"}),
        "scaling": "scaling.npz" in kinds,
    }
    tracks = {TRACK_OF_OUTPUT[kind] for kind in kinds & TRACK_OF_OUTPUT.keys()}
    if tracks:
        fields |= {"embedding": False, "gene_sets": sorted(tracks)}
    return fields


def _declared_params(rule: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Return those of a rule's params that have one of these names."""
    declared = {name: value for name, value in rule.params.items() if name in names}
    for name, value in declared.items():
        if callable(value):
            raise InputError(f"its parameter `{name}` must be a plain value, not a function.")
    return declared


def _files_of(row: str, method: Method) -> dict[str, str]:
    """Return a row's outputs, by kind. A file that names no row is the first row's."""
    is_first = row == next(iter(method.rows))
    files = {}
    for kind in SCORED_OUTPUTS:
        if f"{row}.{kind}" in method.outputs:
            files[kind] = f"{row}.{kind}"
        elif is_first and kind in method.outputs:
            files[kind] = kind
    if method.embedding and not files.keys() & set(EMBEDDINGS):
        wanted = f"{row}.embedding.tsv" if len(method.rows) > 1 else "embedding.tsv"
        raise InputError(
            f'it has no embedding. Add the output method_output("{method.name}", "{wanted}").'
        )
    return files
