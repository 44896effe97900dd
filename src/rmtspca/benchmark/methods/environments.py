"""The environment step: uv builds a virtual environment from a pinned file, once for all presets.

Two comment lines in that file are read: `# python: ==3.11.*` and `# install: --no-deps`.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.benchmark.locks import locked
from rmtspca.benchmark.step import Step
from rmtspca.common.errors import InputError


def run(step: Step) -> None:
    name, pins = step.settings["name"], step.settings["pins"]
    folder = Path(step.runtime["cache"], "envs", f"{name}-{step.settings['digest']}").expanduser().absolute()
    python, finished = folder / "bin/python", folder / "finished"
    with locked(folder):
        if not (finished.exists() and python.exists()):
            print(f"Building the {name} environment, once.", file=step.terminal, flush=True)
            try:
                _build(folder, pins)
            except InputError as error:
                shutil.rmtree(folder, ignore_errors=True)
                raise InputError(
                    f"The {name} environment could not be built. {error} To go without it, list the methods "
                    "that use it under `skip_methods` in the config."
                ) from None
            finished.touch()
    step.record.details["python"] = str(python)
    installed = uv("pip", "freeze", "--python", str(python)).stdout.splitlines()
    for package, _, version in (line.partition("==") for line in installed):
        step.add_rows("versions", {"environment": name, "package": package, "version": version})


def _build(folder: Path, pins: str) -> None:
    options = dict(re.findall(r"^#\s*(python|install):\s*(.+?)\s*$", pins, re.MULTILINE))
    shutil.rmtree(folder, ignore_errors=True)
    wanted = options.get("python", sys.executable)
    if uv("venv", "--no-project", "--no-python-downloads", "--python", wanted, str(folder)).returncode:
        raise InputError(
            f"It needs Python {wanted} on the PATH. `uv python install {shlex.quote(wanted)}` installs one."
        )
    (folder / "pins.txt").write_text(pins, encoding="utf-8")
    flags = shlex.split(options.get("install", ""))
    done = uv(*INSTALL, "--python", str(folder / "bin/python"), *flags, "-r", str(folder / "pins.txt"))
    print(done.stderr, flush=True)
    if done.returncode:
        raise InputError(f"uv says: {' '.join(done.stderr.split())[-400:]}")
