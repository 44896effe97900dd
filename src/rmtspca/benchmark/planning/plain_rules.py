"""The functions that a rule in rules/methods/ calls, and the method that they tell us it is."""

import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from snakemake.ioflags import update

from rmtspca.benchmark.freshness.digests import STATE, digest_of, file_digest, portable
from rmtspca.benchmark.freshness.stamps import dated_file
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.planning.registry import DECLARED, Method, Registry, find_file
from rmtspca.benchmark.planning.session import directives_of
from rmtspca.benchmark.records import records_of
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError, unknown_name

_MATRICES = ("counts.h5ad", "log_normalised.h5ad", "counts.mtx", "log_normalised.mtx")
WRITTEN_FOR_RULES = (
    *_MATRICES,
    "cells.txt",
    "genes.txt",
    "size_factors.txt",
    "cell_scale.txt",
    "gene_scale.txt",
    "batches.txt",
)
# Each file of `replicate_input`, by its place in the dataset's folder.
INPUTS = (
    {name: f"{{genes}}/{{replicate}}/replicate_files/{name}" for name in WRITTEN_FOR_RULES}
    | {
        f"full_{name}": f"{{genes}}/{{replicate}}/full_{name}/full_{name}"
        for name in (*_MATRICES, "cells.txt")
    }
    | {
        name: f"{{genes}}/{{replicate}}/subsample/{name}"
        for name in ("cells.npz", "decomposition.npz")
    }
    | {
        name: f"{{genes}}/{{replicate}}/subsample/{name}"
        for name in ("settings.json", "cases.json", "record.json")
    }
    | {"full_set.npz": "full_set/cells.npz"}
)
RESULTS = ("embedding.tsv", "loadings.tsv", "result.h5ad", "result.npz")
OF_STUDIES = {"denoised.h5ad": "denoising", "denoised.npz": "denoising", "labels.tsv": "transfer"}
OUTPUTS = (*RESULTS, *OF_STUDIES, "curve.npz", "scaling.npz", "record.json", "benchmark.tsv")
# An unguarded rule may use the other names of `DECLARED` for params of its own.
ALWAYS_DECLARED = ("label", "family", "rows", "paper", "slow", "gene_sets", "integer_counts")
NO_CONDA = "Its rule has `conda:`, and conda is off. Add --sdm conda to run it."


class PlainRules:
    def __init__(self, registry: Registry, results: str, uses_conda: bool) -> None:
        self._registry, self._results, self._uses_conda = registry, results, uses_conda
        self._outputs: dict[str, list[str]] = defaultdict(
            list
        )  # these two are of the file that is being read
        self._scripts: dict[str, str] = {}

    def replicate_input(self, file: str) -> str:
        if file not in INPUTS:
            raise InputError(unknown_name("file for replicate_input", file, INPUTS))
        return f"{self._results}/work/{{dataset}}/{INPUTS[file]}"

    def environment_input(self, env: str) -> str:
        return f"{self._results}/work/_environments/{env}/packages.txt"

    def method_log(self, name: str) -> str:
        return f"{self._results}/logs/{{dataset}}/{{genes}}/{{replicate}}/methods/{name}.log"

    def method_output(self, name: str, file: str) -> Any:
        """With several `rows`, each row's file has its name in front, as in `shrunk.embedding.tsv`."""
        if not re.fullmatch(rf"(\w+\.)?({'|'.join(OUTPUTS)})", file):
            raise InputError(unknown_name("file for method_output", file, OUTPUTS))
        self._outputs[name] += [file] * (file != "benchmark.tsv")
        folder = (
            "_unused" if name in self._registry.methods else "methods"
        )  # a user's method has the name
        path = f"{self._results}/work/{{dataset}}/{{genes}}/{{replicate}}/{folder}/{name}/{file}"
        return (
            update(path) if file.endswith((".npz", ".json", "labels.tsv")) else path
        )  # left in place, so the guard may keep it

    def guarded(self, script: str) -> str:
        """For `script:`: a script of the same date that runs this one under the guard."""
        file = Path(sys._getframe(1).f_code.co_filename)  # Snakemake calls this again for each job
        found = find_file(script, [file.parent])
        self._scripts[list(self._outputs)[-1] if self._outputs else ""] = portable(found)
        call = f"run_method(snakemake, {portable(found)!r}, {portable(file)!r})"
        text = f"from rmtspca.benchmark.methods.runner import run_method\n\n{call}\n"
        return dated_file(
            (STATE / f"guarded/{digest_of(call)}/{found.name}").absolute(),
            text,
            found.stat().st_mtime,
        )

    def code_of(self, *files: str) -> Any:
        """For `input:` of a rule with no guard: a file that is new whenever these files, or the rule's, are."""
        own = Path(sys._getframe(1).f_code.co_filename)
        digests = [
            file_digest(path) for path in (own, *(find_file(file, [own.parent]) for file in files))
        ]
        path = (STATE / "code" / self._results / digest_of([own.name, files])).absolute()
        if not path.exists() or path.read_text() != digest_of(digests):
            write_text(path, digest_of(digests))
        return str(path)

    def collect(self, file: Path, rules: Any) -> None:
        """Register the rules of the file that has just been included."""
        for name, outputs in self._outputs.items():
            self._registry.add(
                file, name, lambda name=name, outputs=outputs: self._declared(name, outputs, rules)
            )  # type: ignore[misc]
        self._outputs.clear()
        self._scripts.clear()
        if file not in self._registry.declaring_files:
            raise InputError(
                f"{file} defines no method. It needs a rule whose output is "
                'method_output("<the rule\'s name>", "embedding.tsv"), or a call of method(...).'
            )

    def _declared(self, name: str, outputs: list[str], rules: Any) -> Method:
        if not (rule_name := next(filter(rules.has, (f"method_{name}", name)), None)):
            raise InputError(f"method_output names it, so its rule must be called {name} too.")
        rule, script = getattr(rules, rule_name), self._scripts.get(name)
        fields = {
            key: value
            for key, value in rule.params.items()
            if key in (DECLARED if script else ALWAYS_DECLARED)
        }
        if functions := [key for key, value in fields.items() if callable(value)]:
            raise InputError(
                f"its parameter `{functions[0]}` must be a plain value, not a function."
            )
        paths, (has_conda, benchmark) = (
            [path for path in rule.input if isinstance(path, str)],
            directives_of(rule),
        )
        inputs = [
            file for file, place in INPUTS.items() if any(path.endswith(place) for path in paths)
        ]
        found: dict[str, Any] = {
            "input": "log_normalised"
            if any(file.startswith(("log_", "cells.npz")) for file in inputs)
            else "counts",
            "loadings": any(file.endswith(("loadings.tsv", "result.h5ad")) for file in outputs),
            "full_set": any(file.startswith("full_") for file in inputs),
            "scaling": "scaling.npz" in outputs,
            "env": next(
                (Path(path).parent.name for path in paths if "/_environments/" in path), None
            ),
            "unavailable": NO_CONDA if has_conda and not self._uses_conda else "",
            "outputs": list(dict.fromkeys(outputs)),
        }
        if tracks := {
            track for kind, track in OF_STUDIES.items() for file in outputs if file.endswith(kind)
        }:
            found |= {"embedding": False, "gene_sets": sorted(tracks)}
        method = Method(
            name,
            **found | fields,
            script=script,
            rule=rule_name,
            inputs=inputs,
            benchmark=benchmark,
        )
        for row in method.rows if method.embedding else ():
            if not method.outputs_of(row).keys() - {"loadings.tsv"}:
                wanted = f"{row}.embedding.tsv" if len(method.rows) > 1 else "embedding.tsv"
                raise InputError(
                    f'it has no embedding. Add the output method_output("{name}", "{wanted}").'
                )
        return method


def outputs_if_it_can_run(
    method: Method, folder: str, given: list[str], prefix: str, wildcards: Any
) -> list[str]:
    """A rule with no guard would crash on a replicate that failed. Snakemake asks again after each checkpoint."""
    records = (
        [] if method.is_guarded else records_of(prefix + file.format(**wildcards) for file in given)
    )
    unfit = (
        unfit_because(method.name, one, method.integer_counts)
        for one in records
        if one.step == "subsample"
    )
    if any(record.status != "ok" for record in records) or any(unfit):
        return []
    return [f"{folder}/{file}".format(**wildcards) for file in method.outputs]
