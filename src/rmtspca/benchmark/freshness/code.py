"""A digest of the code that a script can run, found by reading it and never by running it.

A user's files count whole. Of this package, only the functions, classes and methods that are named count, with the
other top-level statements of their modules. Comments, docstrings, layout and annotations never count.
"""

import ast
import gc
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import rmtspca
from rmtspca.benchmark.freshness.digests import digest_of, file_digest
from rmtspca.common.moved import MOVED

PACKAGE = Path(rmtspca.__file__).parent
CODE_SUFFIXES = (".py", ".r", ".sh", ".jl", ".pl", ".awk")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_QUOTED = re.compile(r"""["']([^"'\n]{1,200}\.\w{1,3})["']""")


class Code(NamedTuple):
    digest: str
    imports: frozenset[str]  # the top-level modules that it takes from other packages


class _Import(NamedTuple):
    module: str
    name: str | None  # None for the module itself
    level: int = 0


class _Piece(NamedTuple):
    """Some statements, and what they refer to."""

    text: str
    names: set[str]
    attributes: set[str]
    imports: list[_Import]


@dataclass
class _Module:
    imports: dict[str, _Import] = field(default_factory=dict)
    definitions: dict[str, ast.stmt] = field(default_factory=dict)
    rest: list[ast.stmt] = field(default_factory=list)


@cache
def code_of(files: tuple[Path, ...], folders: tuple[Path, ...] = ()) -> Code:
    """`folders` are searched for what the files import or name, after each file's own folder."""
    reader = _Reader(folders)
    with _collector_paused():
        for file in files:
            reader.whole_file(file)
        reader.settle()
    return Code(digest_of(sorted(reader.texts)), frozenset(reader.outside))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Syntax trees hold no garbage, and searching them for some takes a quarter of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Reader:
    def __init__(self, folders: tuple[Path, ...]) -> None:
        self.texts: set[str] = set()
        self.outside: set[str] = set()
        self._folders, self._attributes = folders, set[str]()
        self._seen: set[tuple[Path, str | None]] = set()
        self._waiting: list[tuple[str, Callable[[], None]]] = []  # each counts once its name is used as an attribute

    def settle(self) -> None:
        while ready := [action for name, action in self._waiting if name in self._attributes]:
            self._waiting = [pair for pair in self._waiting if pair[0] not in self._attributes]
            for action in ready:
                action()

    def whole_file(self, file: Path) -> None:
        if not self._is_new(file, "*"):
            return
        if file.suffix == ".py" and (tree := _parsed(file)):
            piece = _piece(*tree.body)
            self._take(file, piece)
            text = piece.text
        else:  # another language, data, or Python with a syntax error that the job will report
            self.texts.add(file_digest(file))
            text = file.read_text(errors="replace") if file.suffix.lower() in CODE_SUFFIXES else ""
        for name in _QUOTED.findall(text):  # such as source("helpers.R")
            if name.lower().endswith(CODE_SUFFIXES):
                for found in filter(Path.is_file, (folder / name for folder in (file.parent, *self._folders))):
                    self.whole_file(found)

    def _is_new(self, file: Path, name: str | None) -> bool:
        is_new = (file, name) not in self._seen
        self._seen.add((file, name))
        return is_new

    def _take(self, file: Path, piece: _Piece) -> None:
        self.texts.add(piece.text)
        self._attributes |= piece.attributes
        for imported in piece.imports:
            self._follow(file, imported)
        if _is_own(file) and (file, "*") not in self._seen:
            for name in piece.names:
                self._name(file, name)

    def _follow(self, source: Path, imported: _Import) -> None:
        module, name, level = imported
        top = module.partition(".")[0]
        if top == PACKAGE.name and not level:
            self._own(module, name)
            return
        files = _files_beside(source, self._folders, imported)
        for file in files:
            self.whole_file(file)
        if not files:
            self.texts.add(f"{module}:{name}")
            self.outside |= {top} - sys.stdlib_module_names

    def _own(self, module: str, name: str | None) -> None:
        module = MOVED.get(module, module)
        if not (file := _own_file(module)):
            self.texts.add(f"{module} is missing")
        elif name and _own_file(f"{module}.{name}") and name not in _outline(file).imports:
            self._own(f"{module}.{name}", None)
        elif name and name != "*":
            self._name(file, name)
        elif self._is_new(file, f"module {name}"):
            outline = _outline(file)
            inner = [path.stem for path in file.parent.iterdir()] if file.stem == "__init__" else []
            statements = [node for statement in outline.rest for node in ast.walk(statement)]
            assigned = [node.id for node in statements if isinstance(node, ast.Name)]
            for member in {*outline.definitions, *outline.imports, *assigned, *inner}:
                self._waiting.append((member, partial(self._own, module, member)))
                self._attributes |= {member} if name else set()

    def _name(self, file: Path, name: str) -> None:
        outline = _outline(file)
        # The package's own __init__ holds its version, which alters no number.
        if self._is_new(file, None) and file != _own_file(PACKAGE.name):
            self._take(file, _piece(*outline.rest))
        if not self._is_new(file, name):
            return
        if name in outline.imports:
            self._follow(file, outline.imports[name])
        elif node := outline.definitions.get(name):
            shell, methods = _split(node)
            self._take(file, _piece(shell))
            self._waiting += [(method.name, partial(self._method, file, method)) for method in methods]

    def _method(self, file: Path, method: ast.stmt) -> None:
        self._take(file, _piece(method))


@cache
def _is_own(file: Path) -> bool:
    return file.is_relative_to(PACKAGE)


@cache
def _files_beside(source: Path, others: tuple[Path, ...], imported: _Import) -> list[Path]:
    """The user's files that an import runs."""
    module, name, level = imported
    folders = [source.parents[level - 1]] if level else [source.parent, *others]
    parts = [*filter(None, module.split(".")), *filter(None, [name])]
    places = [folder.joinpath(*parts[:depth]) for folder in folders for depth in range(not level, len(parts) + 1)]
    return [file for place in places if (file := _module_file(place))]


def _module_file(place: Path) -> Path | None:
    return next(filter(Path.is_file, (place / "__init__.py", place.with_name(f"{place.name}.py"))), None)


@cache
def _own_file(module: str) -> Path | None:
    return _module_file(PACKAGE.joinpath(*MOVED.get(module, module).split(".")[1:]))


@cache
def _parsed(file: Path) -> ast.Module | None:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return None
    _strip(tree)
    return tree


def _strip(node: ast.AST) -> None:
    """Remove the docstrings and annotations of a module, a class or a function, and of those directly in it."""
    if isinstance(node, _FUNCTIONS):
        node.returns = None
        for argument in ast.iter_child_nodes(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
    if isinstance(node, (ast.Module, ast.ClassDef, *_FUNCTIONS)):
        node.body = node.body[ast.get_docstring(node, clean=False) is not None :]
        for statement in node.body:
            _strip(statement)


@cache
def _outline(file: Path) -> _Module:
    if (tree := _parsed(file)) is None:
        return _Module(rest=[ast.Expr(ast.Constant(file_digest(file)))])
    outline = _Module()
    for node in tree.body:
        is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        if isinstance(node, (ast.ClassDef, *_FUNCTIONS)):
            outline.definitions[node.name] = node
        elif isinstance(node, ast.Import | ast.ImportFrom) or is_for_types:
            outline.imports |= dict(_imports(ast.walk(node)))
        else:
            outline.rest.append(node)
    return outline


def _imports(nodes: Iterable[ast.AST]) -> Iterator[tuple[str, _Import]]:
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.asname or alias.name.partition(".")[0], _Import(alias.name, None)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield alias.asname or alias.name, _Import(node.module or "", alias.name, node.level)


@cache
def _split(node: ast.stmt) -> tuple[ast.stmt, list[ast.FunctionDef]]:
    """A class without the methods that run only when named, and those. A base class may call any method."""
    if not isinstance(node, ast.ClassDef) or {ast.unparse(base) for base in node.bases} - {"NamedTuple", "Protocol"}:
        return node, []
    methods = [item for item in node.body if isinstance(item, ast.FunctionDef) and not item.name.startswith("__")]
    shell = ast.ClassDef(**{name: getattr(node, name) for name in node._fields})
    shell.body = [item for item in node.body if item not in methods]
    return shell, methods


@cache
def _piece(*statements: ast.stmt) -> _Piece:
    nodes = [node for statement in statements for node in ast.walk(statement)]
    words = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    return _Piece(
        "\n".join(map(ast.unparse, statements)),
        {node.id for node in nodes if isinstance(node, ast.Name)},
        {node.attr for node in nodes if isinstance(node, ast.Attribute)} | words,  # a word may go to getattr
        [imported for _, imported in _imports(nodes)],
    )
