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
    """Return the version of Python and of each package but this one, whose files are watched.

    They are read off the names of the metadata folders. A package that came from a folder or from
    git can change without a new number, so its version ends in a digest of its source.
    """
    search_path = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders = [*filter(None, search_path), site.getusersitepackages(), *site.getsitepackages()]
    versions = {"python": platform.python_version()}
    for folder in folders:
        for metadata in sorted(Path(folder).glob("*.dist-info")):
            name, _, version = metadata.stem.partition("-")
            source = metadata / "direct_url.json"
            if source.exists():
                version += f"+{file_digest(source)}"
            versions.setdefault(name.lower().replace("_", "-"), version)  # the first is imported
    versions.pop("rmtspca", None)
    return versions


@cache
def release() -> dict[str, str]:
    """Return this package's version and commit. `-dirty` follows if a tracked file has changed."""
    commit = COMMIT_FILE.read_text().strip() if COMMIT_FILE.exists() else "unknown"
    is_checkout = (PACKAGE.parents[1] / ".git").exists()
    if is_checkout:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            output = subprocess.check_output(command, cwd=PACKAGE, stderr=subprocess.DEVNULL)
            commit = output.decode().strip()
    return {"version": rmtspca.__version__, "commit": commit}
