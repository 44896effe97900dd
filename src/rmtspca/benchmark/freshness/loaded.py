"""The source files that this process has loaded, but for those of Python and of packages that have a version.

A method's own processes import this file as `sitecustomize`, in any environment, and list theirs when they end.
"""

import atexit
import os
import sys
from pathlib import Path
from typing import Any

LIST_VARIABLE = "RMTSPCA_LOADED"
_PACKAGE, _PYTHON = Path(__file__).resolve().parents[2], Path(os.__file__).parent
_seen: set[Any] = set()


def loaded_files() -> set[Path]:
    names = _seen | {
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    }
    paths = {
        Path(name).absolute()
        for name in names
        if isinstance(name, str) and not name.startswith("<")
    }
    ours = {
        path for path in paths if "rmtspca" in path.parts and _PACKAGE in path.resolve().parents
    }  # maybe by a link
    left_out = {"site-packages", "dist-packages", ".snakemake", ".scratch"}
    others = {
        path
        for path in paths - ours
        if left_out.isdisjoint(path.parts) and _PYTHON not in path.parents
    }
    return others | {path.resolve() for path in ours}


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    """`sys.modules` lacks what `runpy` ran, and a module whose import failed."""
    if event == "exec":
        _seen.add(getattr(arguments[0], "co_filename", None))
    elif event == "compile":
        _seen.add(arguments[1])


def _list_them() -> None:
    with Path(os.environ[LIST_VARIABLE]).open("a", encoding="utf-8") as file:
        file.write("".join(f"{path}\n" for path in loaded_files()))


sys.addaudithook(_note)
if __name__ == "sitecustomize":
    atexit.register(_list_them)
