"""The versions of the installed packages, and the version and commit of this one."""

import os
import platform
import site
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import rmtspca
from rmtspca.benchmark.freshness.digests import PACKAGE, file_digest

COMMIT_FILE = PACKAGE / "commit.txt"  # written into a wheel when it is built


@cache
def installed() -> dict[str, str]:
    """From the names of the metadata folders. A package that came from a folder or from git also names its source."""
    versions = {"python": platform.python_version()}
    folders = [
        *os.environ.get("PYTHONPATH", "").split(os.pathsep),
        site.getusersitepackages(),
        *site.getsitepackages(),
    ]
    for found in (
        found
        for folder in filter(None, folders)
        for found in sorted(Path(folder).glob("*.dist-info"))
    ):
        (name, _, version), source = found.stem.partition("-"), found / "direct_url.json"
        versions.setdefault(
            name.lower().replace("_", "-"), version + f"+{file_digest(source)}" * source.exists()
        )
    return {
        name: version for name, version in versions.items() if name != "rmtspca"
    }  # its files are tracked


@cache
def release() -> dict[str, str]:
    """The commit has `-dirty` after it if a tracked file has changed."""
    commit = COMMIT_FILE.read_text().strip() if COMMIT_FILE.exists() else "unknown"
    if (PACKAGE.parents[1] / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            commit = subprocess.check_output(
                command, cwd=PACKAGE, text=True, stderr=subprocess.DEVNULL
            ).strip()
    return {"version": rmtspca.__version__, "commit": commit}
