"""What a plain rule in rules/methods/ uses to be a method: `replicate_input` and `method_output`."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.fingerprints import Fingerprints
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.planning.plan import Keys, Plan
from rmtspca.benchmark.planning.registry import Method, Registry
from rmtspca.benchmark.records import Record
from rmtspca.common.errors import InputError, unknown_name

REPLICATE_FILES = (
    *("counts.h5ad", "log_normalised.h5ad", "counts.mtx", "log_normalised.mtx"),
    *("cells.txt", "genes.txt", "size_factors.txt", "settings.json"),
)
FULL_SET_FILE = "full_counts.h5ad"
OUTPUT_FILES = ("embedding.tsv", "loadings.tsv", "result.h5ad")
BENCHMARK_FILE = "benchmark.tsv"
DECLARED_BY_PARAMS = ("label", "family", "rows", "paper", "slow", "gene_sets", "integer_counts")
NO_CONDA = "Its rule has `conda:`, and conda is off. Add --sdm conda to run it."


class PlainRules:
    """`unit` is the folder of a replicate, with its wildcards."""

    def __init__(self, registry: Registry, unit: str, uses_conda: bool) -> None:
        self._registry, self._unit, self._uses_conda = registry, unit, uses_conda
        self._outputs: dict[str, list[str]] = defaultdict(list)  # of the file that is being read

    def replicate_input(self, file: str) -> str:
        if file not in (*REPLICATE_FILES, FULL_SET_FILE):
            raise InputError(unknown_name("file for replicate_input", file, [*REPLICATE_FILES, FULL_SET_FILE]))
        return f"{self._unit}/{'full_set_files' if file == FULL_SET_FILE else 'replicate_files'}/{file}"

    def method_output(self, name: str, file: str) -> str:
        """With several `rows`, each row's file has its name in front, as in `shrunk.embedding.tsv`."""
        if file != BENCHMARK_FILE and not re.fullmatch(rf"(\w+\.)?({'|'.join(OUTPUT_FILES)})", file):
            raise InputError(unknown_name("file for method_output", file, OUTPUT_FILES))
        self._outputs[name] += [file] if file != BENCHMARK_FILE else []
        return f"{self._unit}/methods/{name}/{file}"

    def collect(self, file: Path, rules: Any) -> None:
        """Register the rules of the file that has just been included."""
        for name, outputs in self._outputs.items():
            try:
                method = self._declared(name, outputs, rules)
            except InputError as error:
                raise InputError(f"Method {name!r} in {file}: {error}") from None
            self._registry.add(file, method)
        self._outputs.clear()
        if file not in self._registry.declaring_files:
            raise InputError(
                f"{file} defines no method. It needs a rule whose output is "
                'method_output("<the rule\'s name>", "embedding.tsv"), or a call of method(...).'
            )

    def _declared(self, name: str, outputs: list[str], rules: Any) -> Method:
        if not rules.has(name):
            raise InputError(f"method_output names it, so its rule must be called {name} too.")
        rule = getattr(rules, name)
        fields = {key: rule.params[key] for key in DECLARED_BY_PARAMS if key in rule.params.keys()}  # noqa: SIM118
        if functions := [key for key, value in fields.items() if callable(value)]:
            raise InputError(f"its parameter `{functions[0]}` must be a plain value, not a function.")
        inputs = [Path(path).name for path in rule.input if isinstance(path, str)]
        method = Method(
            name,
            **fields,
            input="log_normalised" if any(path.startswith("log_") for path in inputs) else "counts",
            command="",
            outputs=list(dict.fromkeys(outputs)),
            loadings=any(path.endswith(("loadings.tsv", "result.h5ad")) for path in outputs),
            full_set=FULL_SET_FILE in inputs,
            unavailable=NO_CONDA if rule.rule.conda_env and not self._uses_conda else "",
            benchmark=str(rule.benchmark) if rule.rule.benchmark else "",
        )
        for row in method.rows:
            if not {"embedding.tsv", "result.h5ad"} & {*method.outputs_of(row)}:
                wanted = f"{row}.embedding.tsv" if len(method.rows) > 1 else "embedding.tsv"
                raise InputError(f'it has no embedding. Add the output method_output("{name}", "{wanted}").')
        return method


def written_by_plain_rule(
    method: Method, folder: str, plan: Plan, fingerprints: Fingerprints, wildcards: Any
) -> list[str]:
    """The rule's outputs, or none once it is known that it has nothing to run on.

    Snakemake asks again after each checkpoint. Until then the rule is expected to run, so a dry run shows it.
    """
    keys = Keys(wildcards.items())
    before = plan.before_method(method.name, keys)
    if all(fingerprints.is_settled(job) for job in before[1:]):
        records = [Record.read(fingerprints.path_of(job)) for job in before]
        has_failed = any(record.status != "ok" for record in records)
        if has_failed or unfit_because(method.name, records[0], method.integer_counts, method.full_set):
            return []
    return [f"{folder.format_map(keys)}/{file}" for file in method.outputs]
