"""R's serialisation format, in its XDR, binary and ASCII forms, as a tree of nodes.

The rdata package stops at raw vectors, promises and the base namespace, which real Seurat objects hold, and needs
several copies of the file in memory. This reader streams, and steps over the code that it has no use for.
"""

import re
import struct
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.limits import LONGEST_LINE, MOST_NAMES, require_values

SIGNATURE = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n)")
DEEPEST = 150  # levels of nesting
NA_INTEGER = -(2**31)
# R's own type codes.
NULL, SYMBOL, PAIRS, ENVIRONMENT, CALL, CHARACTERS = 0, 1, 2, 4, 6, 9
LOGICAL, INTEGER, REAL, COMPLEX, STRINGS, LIST, EXPRESSIONS, BYTECODE = (
    10,
    13,
    14,
    15,
    16,
    19,
    20,
    21,
)
POINTER, WEAK_REFERENCE, RAW, S4, ALTERNATIVE, REFERENCE = 22, 23, 24, 25, 238, 255
_PAIRLIKE, _BUILT_IN = (PAIRS, 3, 5, CALL, 17), (7, 8)
_CONSTANTS, _NAMED_ENVIRONMENTS = (NULL, 241, 242, 250, 251, 252, 253, 254), (247, 248, 249)
_CODE_DEFINITION, _CODE_REFERENCE, _CODE_WITH_ATTRIBUTES = 244, 243, (239, 240)
_LATIN_1 = 1 << 14
_ESCAPES = {
    b"n": b"\n",
    b"t": b"\t",
    b"v": b"\v",
    b"b": b"\b",
    b"r": b"\r",
    b"f": b"\f",
    b"a": b"\a",
}


@dataclass(eq=False)
class Node:
    """`value` is an array, a list of text or of nodes, or for pairs and environments a dictionary of nodes."""

    kind: int
    value: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict, repr=False)


def parse(stream: BinaryIO) -> Node:
    """A workspace gives a node of pairs, with its objects by name."""
    form = stream.readline(8).strip()
    form = stream.readline(8).strip() if form.startswith(b"RD") else form
    source = (
        _AsciiSource(stream)
        if form == b"A"
        else _BinarySource(stream, ">" if form == b"X" else "<")
    )
    version = source.integer()
    source.integer(), source.integer()  # the versions of R that wrote it, and that can read it
    if version == 3:
        source.text(source.integer())  # the writer's encoding
    return _Parser(source).item(0)


def _damaged(cause: str) -> InputError:
    return InputError(f"the R file is truncated or damaged ({cause}).")


class _BinarySource:
    def __init__(self, stream: BinaryIO, order: str) -> None:
        self._stream, self._order, self._integer = stream, order, struct.Struct(f"{order}i")

    def text(self, length: int) -> bytes:
        if not 0 <= length <= LONGEST_LINE or len(content := self._stream.read(length)) < length:
            raise _damaged("it ends early")
        return content

    def integer(self) -> int:
        return self._integer.unpack(self.text(4))[0]

    def array(self, code: str, length: int) -> np.ndarray:
        values, step = np.empty(length, code), 2**20
        for start in range(0, length, step):
            size = min(step, length - start) * values.itemsize
            values[start : start + step] = np.frombuffer(self.text(size), self._order + code)
        return values


class _AsciiSource:
    def __init__(self, stream: BinaryIO) -> None:
        self._lines = (line.strip() for line in iter(lambda: stream.readline(LONGEST_LINE), b""))

    def text(self, length: int) -> bytes:
        def unescaped(match: re.Match[bytes]) -> bytes:
            return (
                bytes([int(match[1], 8) % 256])
                if match[1][:1] in b"01234567"
                else _ESCAPES.get(match[1], match[1])
            )

        content = re.sub(rb"\\([0-7]{1,3}|.)", unescaped, next(self._lines, b"\\"))
        if len(content) != length:
            raise _damaged("a text has another length than is stated")
        return content

    def integer(self) -> int:
        try:
            return int(next(self._lines, b""))
        except ValueError:
            raise _damaged("a number is missing") from None

    def array(self, code: str, length: int) -> np.ndarray:
        def number(word: bytes) -> float:
            if word == b"NA" or code == "u1":
                return int(word, 16) if code == "u1" else NA_INTEGER if code == "i4" else np.nan
            return float.fromhex(word.decode()) if b"x" in word else float(word)

        try:
            return np.fromiter(map(number, islice(self._lines, length)), code, length)
        except (ValueError, OverflowError):
            raise _damaged("a number is missing") from None


class _Parser:
    def __init__(self, source: _BinarySource | _AsciiSource) -> None:
        self._source, self._referable = source, list[Node]()

    def item(self, depth: int, flags: int | None = None) -> Node:
        if depth > DEEPEST:
            raise InputError(
                f"the R object is nested more than {DEEPEST} deep. Save the counts by themselves."
            )
        flags = self._source.integer() if flags is None else flags
        kind, depth = flags & 255, depth + 1
        if kind in _CONSTANTS:
            return Node(NULL)
        if kind == REFERENCE:
            if not 0 < (place := flags >> 8 or self._source.integer()) <= len(self._referable):
                raise _damaged("it refers to an object that it does not hold")
            return self._referable[place - 1]
        if kind in _PAIRLIKE:
            return self._pairs(flags, depth)
        if kind == ALTERNATIVE:
            return self._expanded(*(self.item(depth) for _ in range(3)))
        if kind in (SYMBOL, ENVIRONMENT, *_NAMED_ENVIRONMENTS):
            return self._shared(kind, depth)
        node = Node(kind)
        if kind in (POINTER, WEAK_REFERENCE):
            self._referable.append(node)
        node.value = self._value(kind, flags, depth)
        if flags & 512:
            node.attributes = _by_name(self.item(depth))
        return node

    def _shared(self, kind: int, depth: int) -> Node:
        self._referable.append(node := Node(kind))
        if kind == SYMBOL:
            node.value = self.item(depth).value
        elif kind == ENVIRONMENT:
            self._source.integer()  # whether it is locked
            _parent, frame, hashed, attributes = (self.item(depth) for _ in range(4))
            chains = [frame, *(hashed.value if hashed.kind == LIST and hashed.value else [])]
            node.value = {
                name: value for chain in chains for name, value in _by_name(chain).items()
            }
            node.attributes = _by_name(attributes)
        else:
            self._source.integer()
            node.value = self._value(STRINGS, 0, depth)
        return node

    def _value(self, kind: int, flags: int, depth: int) -> Any:
        if kind == CHARACTERS or kind in _BUILT_IN:
            length = self._source.integer()
            return (
                None
                if length == -1
                else _decoded(self._source.text(length), bool(flags & _LATIN_1))
            )
        if code := {LOGICAL: "i4", INTEGER: "i4", REAL: "f8", COMPLEX: "f8", RAW: "u1"}.get(kind):
            length = self._length() * (2 if kind == COMPLEX else 1)
            if length > 2**20:
                require_values(length, 2 * int(code[1]))
            return self._source.array(code, length)
        if kind in (STRINGS, LIST, EXPRESSIONS):
            if (length := self._length()) > MOST_NAMES:
                raise _damaged(f"a list is said to have {length:,} elements")
            items = (self.item(depth) for _ in range(length))
            return (
                [item.value if item.kind == CHARACTERS else None for item in items]
                if kind == STRINGS
                else list(items)
            )
        if kind == POINTER:
            self.item(depth), self.item(depth)
        elif kind == BYTECODE:
            self._source.integer()
            self._skip_bytecode(depth)
        elif kind not in (S4, WEAK_REFERENCE):
            raise _damaged(f"there is no type {kind}")
        return None

    def _length(self) -> int:
        if (length := self._source.integer()) == -1:
            length = (self._source.integer() << 32) + self._source.integer() % 2**32
        if length < 0:
            raise _damaged("a length is negative")
        return length

    def _pairs(self, flags: int, depth: int) -> Node:
        """In a loop, as a long list of pairs is a chain. Those without a name go by their position."""
        node = Node(flags & 255, {})
        while flags & 255 in _PAIRLIKE:
            attributes = _by_name(self.item(depth)) if flags & 512 else {}
            node.attributes = node.attributes or attributes
            tag = self.item(depth) if flags & 1024 else Node(NULL)
            name = (
                tag.value if tag.kind == SYMBOL and isinstance(tag.value, str) else len(node.value)
            )
            node.value[name] = self.item(depth)
            flags = self._source.integer()
        self.item(depth, flags)
        return node

    def _skip_bytecode(self, depth: int) -> None:
        self.item(depth)
        for _ in range(self._length()):
            if (kind := self._source.integer()) == BYTECODE:
                self._skip_bytecode(depth + 1)
            else:
                self._skip_code(kind, depth + 1)

    def _skip_code(self, kind: int, depth: int) -> None:
        while kind in (PAIRS, CALL, _CODE_DEFINITION, *_CODE_WITH_ATTRIBUTES):
            if kind == _CODE_DEFINITION:
                _place, kind = self._source.integer(), self._source.integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                self.item(depth)
            self.item(depth)
            self._skip_code(self._source.integer(), depth + 1)
            kind = self._source.integer()
        self._source.integer() if kind == _CODE_REFERENCE else self.item(depth)

    def _expanded(self, description: Node, state: Node, attributes: Node) -> Node:
        """R stores a sequence, a sorted vector or numbers as text in a short form of its own."""
        name = str(getattr(_by_name(description).get(0), "value", ""))
        inner = (
            state.value[0]
            if state.kind == LIST and state.value
            else _by_name(state).get(0, Node(NULL))
        )
        if (
            name.startswith("compact_")
            and state.kind == REAL
            and state.value.size == 3
            and 0 <= state.value[0] < 2**52
        ):
            length, start, step = state.value
            require_values(length)
            values = start + step * np.arange(int(length))
            found = Node(INTEGER, values.astype(np.int32)) if "int" in name else Node(REAL, values)
        elif name == "deferred_string" and inner.kind in (INTEGER, REAL):
            found = Node(
                STRINGS,
                [
                    None if value in (NA_INTEGER,) or value != value else f"{value:.15g}"
                    for value in inner.value.tolist()
                ],
            )
        else:
            found = Node(inner.kind, inner.value) if name.startswith("wrap_") else Node(NULL)
        found.attributes = _by_name(attributes)
        return found


def _by_name(node: Node) -> dict[Any, Node]:
    return node.value if node.kind == PAIRS else {}


def _decoded(content: bytes, is_latin_1: bool) -> str:
    try:
        return content.decode("cp1252" if is_latin_1 else "utf-8")
    except UnicodeError:
        return content.decode("cp1252", "replace")
