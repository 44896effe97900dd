"""`rmtspca run` and its kin: Snakemake on the packaged workflow, in the current folder."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

from rmtspca.benchmark.freshness.stamps import RETRY_VARIABLE
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError

COMMANDS = {
    "run": "run the benchmark workflow in this folder",
    "retry": "run it, and try the failed jobs again",
    "resume": "finish a run that was killed, clearing its stale lock",
    "cost": "print the downloads, disk, core hours and largest job that a run would take",
}
PRESETS = "demo, samples, studies, open, pbmc and paper"
HELP = (
    "It reads config.yaml and rules/methods/ from this folder. Without a config it runs the demo. "
    "--configfile also takes a preset's name, and --profile takes local, slurm or generic. "
    f"The presets are {PRESETS}. "
    "--cores defaults to all. Everything else goes to Snakemake: try --dry-run, or --verbose for its whole log."
)
EXAMPLES = {
    "config.yaml": "config.yaml",
    "my_method.smk": "rules/methods/my_method.smk",
    "my_method.py": "rules/methods/my_method.py",
}


def workflow_root() -> Path:
    """Inside the package when it is installed from a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    return package / "workflow" if (package / "workflow/Snakefile").exists() else package.parents[1]


def run(command: str, arguments: list[str]) -> int:
    snakemake = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(workflow_root() / "Snakefile"),
    ]
    if not {"--logger", "--verbose", "-p", "--printshellcmds"} & {
        word.partition("=")[0] for word in arguments
    }:
        snakemake.append("--logger=rmtspca")
    snakemake += ["cost", "--quiet=all"] if command == "cost" else []
    snakemake += snakemake_arguments(arguments)
    if command == "resume":
        if status := subprocess.run([*snakemake, "--unlock"]).returncode:
            return status
        snakemake.append("--rerun-incomplete")
    if command == "retry":
        os.environ[RETRY_VARIABLE] = "1"
    return os.execv(sys.executable, snakemake)  # so that signals reach Snakemake itself


def snakemake_arguments(given: list[str]) -> list[str]:
    arguments = [
        part
        for word in given
        for part in (
            word.split("=", 1) if word.startswith(("--configfile=", "--profile=")) else [word]
        )
    ]
    bundled = {"--configfile": "config/{}.yaml", "--profile": "config/profiles/{}"}
    for position, (flag, value) in enumerate(pairwise(arguments.copy()), 1):
        if (
            flag in bundled
            and not Path(value).exists()
            and (path := workflow_root() / bundled[flag].format(value)).exists()
        ):
            arguments[position] = str(path)
    if "--configfile" in arguments[:-1]:
        position = arguments.index("--configfile")
        if not Path(arguments[position + 1]).is_file():
            raise InputError(
                f"There is no config file {arguments[position + 1]}. Presets: {PRESETS}."
            )
        if not _is_utf8(Path(arguments[position + 1])):
            # Snakemake reads UTF-8 only, so the workflow is told to read this file itself.
            setting = f"config_file={arguments.pop(position + 1)}"
            arguments[position : position + 1] = [] if "--config" in arguments else ["--config"]
            arguments.insert(arguments.index("--config") + 1, setting)
    has_cores = any(
        word.startswith(("--cores", "--jobs", "--profile", "-c", "-j")) for word in arguments
    )
    return (
        arguments
        if has_cores or "SNAKEMAKE_PROFILE" in os.environ
        else [*arguments, "--cores", "all"]
    )


def _is_utf8(path: Path) -> bool:
    try:
        return "\0" not in path.read_text(encoding="utf-8")
    except UnicodeError:
        return False


def init(folder: str) -> int:
    targets = {name: Path(folder, target) for name, target in EXAMPLES.items()}
    if existing := [str(path) for path in targets.values() if path.exists()]:
        raise InputError(f"{', '.join(existing)} would be overwritten, so nothing was written.")
    for name, target in targets.items():
        write_text(target, (workflow_root() / "config/examples" / name).read_text(encoding="utf-8"))
        print(f"Wrote {target}")
    print(
        f"Next: {'' if folder == '.' else f'in {folder}, '}run `rmtspca run`, then open results/my_run/report.html."
    )
    return 0
