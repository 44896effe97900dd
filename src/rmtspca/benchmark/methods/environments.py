"""The environment step: uv builds a virtual environment from a pinned file, once for all presets.

Two comment lines in that file are read: `# python: ==3.11.*` and `# install: --no-deps`.
"""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from uv import find_uv_bin

from rmtspca.benchmark.locks import locked
from rmtspca.benchmark.step import Step
from rmtspca.errors import InputError

_FROM_PIP = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
}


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
    installed = _uv("pip", "freeze", "--python", str(python)).stdout.splitlines()
    for package, _, version in (line.partition("==") for line in installed):
        step.add_rows("versions", {"environment": name, "package": package, "version": version})


def _build(folder: Path, pins: str) -> None:
    options = dict(re.findall(r"^#\s*(python|install):\s*(.+?)\s*$", pins, re.MULTILINE))
    shutil.rmtree(folder, ignore_errors=True)
    wanted = options.get("python", sys.executable)
    if _uv("venv", "--no-project", "--no-python-downloads", "--python", wanted, str(folder)).returncode:
        raise InputError(f"It needs Python {wanted} on the PATH. `uv python install {shlex.quote(wanted)}` gets one.")
    (folder / "pins.txt").write_text(pins, encoding="utf-8")
    # Without bytecode, importing scVI takes minutes. Best match is pip's rule, and finds local CPU builds.
    flags = ["--compile-bytecode", "--index-strategy", "unsafe-best-match", *shlex.split(options.get("install", ""))]
    done = _uv("pip", "install", "--python", str(folder / "bin/python"), *flags, "-r", str(folder / "pins.txt"))
    if done.returncode:
        raise InputError(f"uv says: {' '.join(done.stderr.split())[-400:]}")


def _uv(*arguments: str) -> subprocess.CompletedProcess[str]:
    environment = pip_settings() | dict(os.environ)
    done = subprocess.run([find_uv_bin(), *arguments], capture_output=True, text=True, env=environment)
    print(done.stderr, flush=True)
    return done


def pip_settings() -> dict[str, str]:
    """The user's pip index and find-links settings as uv's variables, since uv does not read pip's."""
    listed = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True)
    stored = dict(line.split("=", 1) for line in listed.stdout.splitlines() if "=" in line)
    settings = {}
    for section in ("global", "install", ":env:"):
        for key, variable in _FROM_PIP.items():
            if value := ast.literal_eval(stored.get(f"{section}.{key}", "''")):
                separator = "," if key == "find-links" else " "
                settings[variable] = value if key == "cert" else separator.join(value.split())
    return settings
