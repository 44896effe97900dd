"""Building a virtual environment from a pinned file with uv, once for all presets.

Two comment lines in that file are read: `# python: ==3.11.*` and `# install: --no-deps`.
"""

import hashlib
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import TextIO

from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.benchmark.locks import locked
from rmtspca.common.errors import InputError


def environment_python(name: str, pins: str, cache: str, progress: TextIO) -> Path:
    """The Python of that environment, which is built if it is not there."""
    folder = Path(cache, "envs", f"{name}-{hashlib.sha256(pins.encode()).hexdigest()[:12]}").expanduser()
    python, finished = folder / "bin/python", folder / "finished"
    with locked(folder):
        if not (finished.exists() and python.exists()):
            print(f"\rBuilding the {name} environment, once.", file=progress)
            try:
                _build(folder.absolute(), pins)
            except InputError as error:
                shutil.rmtree(folder, ignore_errors=True)
                raise InputError(
                    f"The {name} environment could not be built. {error} To go without it, list the methods "
                    "that use it under `skip_methods` in the config."
                ) from None
            finished.touch()
    return python


def installed_versions(python: Path) -> dict[str, str]:
    lines = uv("pip", "freeze", "--python", str(python.absolute())).stdout.splitlines()
    return {package: version for package, _, version in (line.partition("==") for line in lines)}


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
