"""Building a virtual environment from a pinned file with uv, once for all presets.

Three comment lines in that file are read: `# python: ==3.11.*`, `# install: --no-deps`, and
`ONLY_IF_REQUIRED`.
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

from filelock import FileLock
from packaging.specifiers import InvalidSpecifier, SpecifierSet
from uv import find_uv_bin

from rmtspca.benchmark.installer import INSTALL, uv
from rmtspca.common.errors import InputError

# The pins below this line of a file are constraints, such as those that a CPU build never needs.
ONLY_IF_REQUIRED = "# only if required:"
LONGEST_MESSAGE = 400  # characters of uv's output, in the record of a failure


def missing_python(name: str, pins_file: Path, cache: str) -> str:
    """Return a message if an environment needs a version of Python that is not here, or else ""."""
    pins = pins_file.read_text(encoding="utf-8-sig")
    wanted = _options(pins).get("python")
    if wanted is None or (_folder(name, pins, cache) / "finished").exists():
        return ""
    with suppress(InvalidSpecifier):  # uv also takes a bare version, or a path
        if platform.python_version() in SpecifierSet(wanted):
            return ""
    search = [find_uv_bin(), "python", "find", "--no-project", "--no-python-downloads", wanted]
    if subprocess.run(search, capture_output=True).returncode == 0:
        return ""
    command = f"uv python install {shlex.quote(wanted)}"
    return f"It needs Python {wanted}. `{command}` installs one; then run again."


def environment_python(name: str, pins: str, cache: str, progress: TextIO) -> Path:
    """Return the Python of an environment, after building that if it is not there."""
    folder = _folder(name, pins, cache)
    python = folder / "bin/python"
    finished = folder / "finished"
    with FileLock(folder.with_name(f".{folder.name}.lock")):  # runs may share the cache
        if finished.exists() and python.exists():
            return python
        print(f"\rBuilding the {name} environment, once.", file=progress)
        try:
            _build(folder.absolute(), pins)
        except InputError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(
                f"The {name} environment could not be built. {error} To go without it, list the "
                "methods that use it under `skip_methods` in the config."
            ) from None
        finished.touch()
    return python


def installed_versions(python: Path) -> dict[str, str]:
    """Return the version of each package in the environment of this Python."""
    versions = {}
    for line in uv("pip", "freeze", "--python", str(python.absolute())).stdout.splitlines():
        package, _, version = line.partition("==")
        versions[package] = version
    return versions


def _folder(name: str, pins: str, cache: str) -> Path:
    digest = hashlib.sha256(pins.encode()).hexdigest()[:12]
    return Path(cache, "envs", f"{name}-{digest}").expanduser()


def _options(pins: str) -> dict[str, str]:
    """Return what follows `# python:` and `# install:` in a pinned file."""
    return dict(re.findall(r"^#\s*(python|install):\s*(.+?)\s*$", pins, re.MULTILINE))


def _build(folder: Path, pins: str) -> None:
    """Make an empty environment in the folder, and install the pins into it."""
    options = _options(pins)
    shutil.rmtree(folder, ignore_errors=True)
    wanted = options.get("python", sys.executable)
    made = uv("venv", "--no-project", "--no-python-downloads", "--python", wanted, str(folder))
    if made.returncode:
        raise InputError(f"uv could not start from Python {wanted}.")

    required, _, constraints = pins.partition(ONLY_IF_REQUIRED)
    (folder / "constraints.txt").write_text(constraints, encoding="utf-8")
    requirements = folder / "pins.txt"
    requirements.write_text(f"{required}\n-c constraints.txt\n", encoding="utf-8")
    flags = shlex.split(options.get("install", ""))
    python = folder / "bin/python"
    installed = uv(*INSTALL, "--python", str(python), *flags, "-r", str(requirements))
    print(installed.stderr, flush=True)
    if installed.returncode:
        raise InputError(f"uv says: {' '.join(installed.stderr.split())[-LONGEST_MESSAGE:]}")
