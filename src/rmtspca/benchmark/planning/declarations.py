"""Reading what a metric's or a figure's file declares, without importing it: Snakemake reads them for every job."""

import ast
import inspect
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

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
    """A name that starts with _ or . is left alone, so a helper module can lie beside them."""
    return [
        file
        for folder in folders
        for file in sorted(folder.glob("*.py"))
        if file.name[0] not in "_."
    ]


def declared_in(file: Path, decorator: str, build: Callable[..., Declared]) -> Iterator[Declared]:
    """`build(name, file, docstring, **keywords)` for each function under `@decorator(**keywords)`."""
    try:
        tree = ast.parse(file.read_bytes())
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}.") from None
    valid = list(inspect.signature(build).parameters)[3:]
    for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        for call in function.decorator_list:
            if ast.unparse(call).partition("(")[0] != decorator:
                continue
            try:
                if not isinstance(call, ast.Call) or call.args:
                    raise InputError(f"write @{decorator}(...), with keywords only.")
                if unknown := [
                    keyword.arg for keyword in call.keywords if keyword.arg not in valid
                ]:
                    raise InputError(unknown_name("keyword", unknown[0], valid))
                keywords = {str(keyword.arg): _literal(keyword) for keyword in call.keywords}
                yield build(function.name, str(file), ast.get_docstring(function) or "", **keywords)
            except InputError as error:
                raise InputError(f"The {decorator} {function.name!r} in {file}: {error}") from None


def _literal(keyword: ast.keyword) -> object:
    try:
        return ast.literal_eval(keyword.value)
    except ValueError:
        raise InputError(
            f"`{keyword.arg}` must be written out, as the file is read and not run."
        ) from None
