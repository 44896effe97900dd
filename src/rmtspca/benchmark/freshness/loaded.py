"""Which source files a process has loaded, apart from those that a version number stands for."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import PACKAGE

# The folders of Python itself, of installed packages, and of Snakemake's copies of scripts.
_VERSIONED_FOLDER = re.compile(r"/(lib(64)?/python[\d.]+t?|(site|dist)-packages|\.snakemake)/")
_executed: set[Any] = set()


def loaded_files() -> set[Path]:
    """Return the unversioned source files that this process has loaded so far."""
    # Asking a lazy module for an attribute would import it.
    namespaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
    names = _executed | {namespace.get("__file__") for namespace in namespaces}
    return unversioned_files(name for name in names if isinstance(name, str))


def unversioned_files(names: Iterable[str]) -> set[Path]:
    """Return the files that belong to this package or to no installed one."""
    files = set()
    for name in set(names):
        # Another environment reaches this package through a link.
        if "/rmtspca/" in name and Path(name).resolve().is_relative_to(PACKAGE):
            files.add(Path(name).resolve())
        elif not _VERSIONED_FOLDER.search(f"/{name}"):
            files.add(Path(name).absolute())
    return {file for file in files if file.is_file()}


def _note_executed_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Note what `sys.modules` lacks: a file that `runpy` ran, and one whose import failed."""
    if event == "exec":
        _executed.add(getattr(arguments[0], "co_filename", None))
    elif event == "compile":
        _executed.add(arguments[1])


sys.addaudithook(_note_executed_file)
