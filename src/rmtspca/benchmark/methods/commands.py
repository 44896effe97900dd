"""The line of bash that starts a method: its own `command`, or one for its Python script."""

import pickle
import shlex
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from rmtspca.benchmark.methods.process import PROBE_FOLDER
from rmtspca.common.errors import InputError

NAMED_LISTS = ("input", "output", "wildcards", "resources", "log")  # of the object `snakemake`


def filled_command(
    command: str, snakemake: Any, params: dict[str, Any], further_fields: dict[str, Any]
) -> str:
    """Return a command with its fields filled in as `shell:` would, each quoted for bash."""
    from snakemake.utils import format as fill_in  # which takes a second, and most jobs are scripts

    fields = {name: getattr(snakemake, name) for name in (*NAMED_LISTS, "threads", "config")}
    fields["params"] = SimpleNamespace(**params)
    try:
        return fill_in(command, _quote_all=True, **fields, **further_fields)
    except (NameError, AttributeError, KeyError, ValueError, IndexError) as error:
        raise InputError(
            f"A field of its command cannot be filled in: {str(error).partition('. ')[0]}. "
            "Braces that belong to bash, awk or R must be doubled."
        ) from None


def script_command(
    python: str, script: str, snakemake: Any, params: dict[str, Any], scratch: Path
) -> str:
    """Return a command that runs a script with the object `snakemake`, as `script:` would."""
    named_lists = {name: _as_plain_data(getattr(snakemake, name)) for name in NAMED_LISTS}
    params_by_position, _ = _as_plain_data(snakemake.params)
    named_lists["params"] = (params_by_position, {key: _plain(params[key]) for key in params})
    plain_fields = {name: getattr(snakemake, name) for name in ("threads", "config", "rule")}
    plain_fields["scriptdir"] = str(Path(script).parent)

    job_file = scratch / "snakemake.pickle"
    job_file.write_bytes(pickle.dumps((named_lists, plain_fields), protocol=4))
    return shlex.join([python, str(PROBE_FOLDER / "run_script.py"), str(job_file), script])


def _as_plain_data(named_list: Any) -> tuple[list[Any], dict[str, Any]]:
    """Return the items of a rule's input, output or the like, by position and by name."""
    return _plain(named_list), {name: _plain(value) for name, value in named_list.items()}


def _plain(value: Any) -> Any:
    """Return a value without Snakemake's subclasses, which another environment cannot unpickle."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, str) else value
