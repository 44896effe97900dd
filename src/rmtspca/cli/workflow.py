"""`rmtspca run` and its kin: Snakemake on the packaged workflow, in the current folder."""

import os
import subprocess
import sys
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
    f"The presets are {PRESETS}. --list-methods prints every method with its track and settings. "
    "--cores defaults to all. Everything else goes to Snakemake: try --dry-run, or --verbose for "
    "its whole log."
)
# Where `rmtspca init` puts each file of config/examples/.
EXAMPLES = {
    "config.yaml": "config.yaml",
    "my_method.smk": "rules/methods/my_method.smk",
    "my_method.py": "rules/methods/my_method.py",
}
# These flags also take the name of a file or folder that comes with the workflow.
BUNDLED = {"--configfile": "config/{}.yaml", "--profile": "config/profiles/{}"}
FLAGS_FOR_THE_WHOLE_LOG = {"--logger", "--verbose", "-p", "--printshellcmds"}
FLAGS_THAT_SET_CORES = ("--cores", "--jobs", "--profile", "-c", "-j")


def workflow_root() -> Path:
    """Return the folder of the Snakefile: inside the package from a wheel, else the checkout."""
    package = Path(__file__).parents[1]
    return package / "workflow" if (package / "workflow/Snakefile").exists() else package.parents[1]


def run(command: str, arguments: list[str]) -> int:
    """Hand this process over to Snakemake, for one of the `COMMANDS`."""
    snakefile = workflow_root() / "Snakefile"
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(snakefile)]
    flags = {word.partition("=")[0] for word in arguments}
    if not flags & FLAGS_FOR_THE_WHOLE_LOG:
        snakemake.append("--logger=rmtspca")
    if command == "cost":
        snakemake += ["cost", "--quiet=all"]
    if "--list-methods" in arguments:
        arguments = [word for word in arguments if word != "--list-methods"]
        snakemake += ["list_methods", "--quiet=all"]
    snakemake += snakemake_arguments(arguments)

    if command == "resume":
        unlocking = subprocess.run([*snakemake, "--unlock"])
        if unlocking.returncode:
            return unlocking.returncode
        snakemake.append("--rerun-incomplete")
    if command == "retry":
        os.environ[RETRY_VARIABLE] = "1"
    return os.execv(sys.executable, snakemake)  # so that signals reach Snakemake itself


def snakemake_arguments(given: list[str]) -> list[str]:
    """Return the user's arguments with bundled files by their paths, and with a number of cores."""
    arguments = []
    for word in given:
        flag, equals, value = word.partition("=")
        arguments += [flag, value] if equals and flag in BUNDLED else [word]

    for position, flag in enumerate(arguments[:-1]):
        value = arguments[position + 1]
        if flag in BUNDLED and not Path(value).exists():
            bundled = workflow_root() / BUNDLED[flag].format(value)
            arguments[position + 1] = str(bundled) if bundled.exists() else value
    if "--configfile" in arguments[:-1]:
        arguments = _with_readable_config(arguments)

    sets_cores = any(word.startswith(FLAGS_THAT_SET_CORES) for word in arguments)
    if not sets_cores and "SNAKEMAKE_PROFILE" not in os.environ:
        arguments += ["--cores", "all"]
    return arguments


def init(folder: str) -> int:
    """Write the example config and method into a folder, unless one of its files is there."""
    targets = {name: Path(folder, target) for name, target in EXAMPLES.items()}
    existing = [str(path) for path in targets.values() if path.exists()]
    if existing:
        raise InputError(f"{', '.join(existing)} would be overwritten, so nothing was written.")
    for name, target in targets.items():
        write_text(target, (workflow_root() / "config/examples" / name).read_text(encoding="utf-8"))
        print(f"Wrote {target}")
    where = "" if folder == "." else f"in {folder}, "
    print(f"Next: {where}run `rmtspca run`, then open results/my_run/report.html.")
    return 0


def _with_readable_config(arguments: list[str]) -> list[str]:
    """Have the workflow itself read a config file that is not UTF-8, which Snakemake cannot."""
    position = arguments.index("--configfile")
    path = Path(arguments[position + 1])
    if not path.is_file():
        raise InputError(f"There is no config file {path}. Presets: {PRESETS}.")
    if _is_utf8(path):
        return arguments
    before = arguments[:position]
    after = arguments[position + 2 :]
    arguments = before + after if "--config" in arguments else [*before, "--config", *after]
    arguments.insert(arguments.index("--config") + 1, f"config_file={path}")
    return arguments


def _is_utf8(path: Path) -> bool:
    try:
        return "\0" not in path.read_text(encoding="utf-8")  # UTF-16 of plain letters would decode
    except UnicodeError:
        return False
