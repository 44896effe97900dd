"""Finding the metrics and figures: the functions that a file marks with `@metric` or `@figure`."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from rmtspca.benchmark.freshness.digests import PACKAGE, digest_of
from rmtspca.common.errors import InputError, unknown_name

Declared = TypeVar("Declared")
Function = TypeVar("Function", bound=Callable[..., Any])


def declaring(kind: str, keywords: dict[str, Any]) -> Callable[[Function], Function]:
    """Return a decorator that marks a function as a metric or a figure, with these keywords."""

    def mark(function: Function) -> Function:
        setattr(function, f"declared_{kind}", keywords)
        return function

    return mark


def python_files(folders: Iterable[Path]) -> list[Path]:
    """Return the Python files in these folders, but not the helpers, whose names start with _."""
    return [file for folder in folders for file in sorted(folder.glob("[!_.]*.py"))]


@cache
def import_file(file: Path) -> ModuleType:
    """Import a Python file by its path. It can then import the modules that lie beside it."""
    if file.is_relative_to(PACKAGE):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        return importlib.import_module(".".join(parts))

    sys.path.append(str(file.parent))
    name = f"{file.stem}_{digest_of(file)}"  # two folders may hold files of one name
    specification = importlib.util.spec_from_file_location(name, file)
    assert specification and specification.loader
    module = importlib.util.module_from_spec(specification)
    sys.modules[name] = module
    specification.loader.exec_module(module)
    return module


def declared_in(file: Path, kind: str, build: Callable[..., Declared]) -> Iterator[Declared]:
    """Yield `build(name, file, docstring, **keywords)` for each marked function of a file."""
    try:
        module = import_file(file)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        raise InputError(f"{file}{''.join(lines[:1])}: {type(error).__name__}: {error}") from None

    valid_keywords = list(inspect.signature(build).parameters)[3:]
    for name, function in vars(module).items():
        if not inspect.isfunction(function) or function.__module__ != module.__name__:
            continue
        keywords = getattr(function, f"declared_{kind}", None)
        if keywords is None:
            continue
        try:
            require_known("keyword", keywords, valid_keywords)
            yield build(name, str(file), inspect.getdoc(function) or "", **keywords)
        except InputError as error:
            raise InputError(f"The {kind} {name!r} in {file}: {error}") from None


def require_known(kind: str, names: Iterable[Any], valid: Collection[str]) -> None:
    """Raise an error for the first name that is not valid, and suggest the nearest that is."""
    for name in names:
        if name not in valid:
            raise InputError(unknown_name(kind, name, valid))
