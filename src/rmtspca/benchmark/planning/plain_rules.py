"""The helpers of a method's rule that does not inherit from the rule `method`.

Such a rule is what `run:`, `notebook:` and `container:` need. See docs/adding-a-method.md.
"""

import sys
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import STATE, digest_of, file_digest, portable
from rmtspca.benchmark.freshness.stamps import dated_file
from rmtspca.benchmark.methods.admission import unfit_because
from rmtspca.benchmark.planning.method_rules import MethodRules
from rmtspca.benchmark.planning.registry import Method, find_file
from rmtspca.benchmark.records import records_of
from rmtspca.common.atomic import write_text


def guarded(method_rules: MethodRules, script: str) -> str:
    """Return a script for `script:` that runs this one under the guard, and has its date."""
    rule_file = _calling_file()
    script_file = find_file(script, [rule_file.parent])
    # `script:` comes last in a rule, so the rule's method is the last that was given an output.
    for name in list(method_rules.outputs)[-1:]:
        method_rules.guarded_scripts[name] = portable(script_file)

    code = {"rule": portable(rule_file), "script": portable(script_file)}
    call = f"run_method(snakemake, {code!r})"
    text = f"from rmtspca.benchmark.methods.guard import run_method\n\n{call}\n"
    path = STATE / "guarded" / digest_of(call) / script_file.name
    return dated_file(path.absolute(), text, script_file.stat().st_mtime)


def code_of(results: str, *files: str) -> str:
    """Return a file for `input:` that is new whenever these files, or the rule's own, are."""
    rule_file = _calling_file()
    paths = [rule_file, *(find_file(file, [rule_file.parent]) for file in files)]
    digest = digest_of([file_digest(path) for path in paths])
    marker = (STATE / "code" / results / digest_of([rule_file.name, files])).absolute()
    if not marker.exists() or marker.read_text() != digest:
        write_text(marker, digest)
    return str(marker)


def outputs_if_it_can_run(
    method: Method, folder: str, inputs: list[str], module_prefix: str, wildcards: Any
) -> list[str]:
    """Return a method's outputs, or none if it has no guard and would crash on its `inputs`.

    Those may not be there yet. Snakemake asks again after the checkpoint that writes them.
    """
    for record in records_of(module_prefix + file.format(**wildcards) for file in inputs):
        if record.status != "ok":
            return []
        if record.step == "subsample" and unfit_because(method.name, record, method.integer_counts):
            return []
    return [f"{folder}/{file}".format(**wildcards) for file in method.outputs]


def _calling_file() -> Path:
    """Return the file of the rule that called a helper. Snakemake may call it again for a job."""
    return Path(sys._getframe(2).f_code.co_filename)
