"""Building a virtual environment from a pinned file with uv, once for all presets.

Three comment lines in that file are read: `# python: ==3.11.*`, `# install: --no-deps`, and ONLY_IF_REQUIRED.
"""

import hashlib
import platform
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from packaging.specifiers import InvalidSpecifier, SpecifierSet
from uv import find_uv_bin

from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.benchmark.locks import locked
from rmtspca.common.errors import InputError

# The pins below this line of a file are constraints, such as those that a CPU build never needs.
ONLY_IF_REQUIRED = "# only if required:"


def missing_python(name: str, pins_file: Path, cache: str) -> str:
    """Why that environment cannot be built on this machine, if it is for want of its version of Python."""
    pins = pins_file.read_text(encoding="utf-8-sig")
    wanted = _options(pins).get("python")
    with suppress(InvalidSpecifier):  # uv also takes a bare version, or a path
        if wanted is None or platform.python_version() in SpecifierSet(wanted):
            return ""
    search = [find_uv_bin(), "python", "find", "--no-project", "--no-python-downloads", str(wanted)]
    if (_folder(name, pins, cache) / "finished").exists() or not subprocess.run(
        search, capture_output=True
    ).returncode:
        return ""
    return f"It needs Python {wanted}. `uv python install {shlex.quote(str(wanted))}` installs one; then run again."


def environment_python(name: str, pins: str, cache: str, progress: TextIO) -> Path:
    """The Python of that environment, which is built if it is not there."""
    folder = _folder(name, pins, cache)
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


def _folder(name: str, pins: str, cache: str) -> Path:
    return Path(
        cache, "envs", f"{name}-{hashlib.sha256(pins.encode()).hexdigest()[:12]}"
    ).expanduser()


def _options(pins: str) -> dict[str, str]:
    return dict(re.findall(r"^#\s*(python|install):\s*(.+?)\s*$", pins, re.MULTILINE))


def _build(folder: Path, pins: str) -> None:
    options = _options(pins)
    shutil.rmtree(folder, ignore_errors=True)
    wanted = options.get("python", sys.executable)
    if uv(
        "venv", "--no-project", "--no-python-downloads", "--python", wanted, str(folder)
    ).returncode:
        raise InputError(f"uv could not start from Python {wanted}.")
    required, _, constraints = pins.partition(ONLY_IF_REQUIRED)
    (folder / "constraints.txt").write_text(constraints, encoding="utf-8")
    (folder / "pins.txt").write_text(f"{required}\n-c constraints.txt\n", encoding="utf-8")
    flags = shlex.split(options.get("install", ""))
    done = uv(
        *INSTALL, "--python", str(folder / "bin/python"), *flags, "-r", str(folder / "pins.txt")
    )
    print(done.stderr, flush=True)
    if done.returncode:
        raise InputError(f"uv says: {' '.join(done.stderr.split())[-400:]}")
