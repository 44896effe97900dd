"""Parsing R's serialisation format into a tree of nodes.

The format is described in "R Internals", under "Serialization Formats". Each item is a word of
flags, whose lowest byte is its type, followed by its content and its attributes.

The package rdata (1.1) stops at raw vectors, weak references and the base namespace, and takes two
to four times as long, with up to two and a half times the memory. This parser streams, and steps
over the code that Seurat objects carry.
"""

import math
from typing import Any, BinaryIO

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.formats.r.nodes import NA_INTEGER, NOTHING, Node, RType
from rmtspca.io.formats.r.streams import AsciiStream, BinaryStream, damaged
from rmtspca.io.limits import MAX_NAMES, MAX_R_DEPTH, require_values

# The parts of a word of flags.
_TYPE_BITS = 0xFF
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_IS_LATIN_1 = 1 << 14
_REFERENCE_SHIFT = 8  # in a reference, the bits above the type are the number of its target

# These are written as a chain of *pairs*: each has a value, perhaps a tag to name it, and the next.
_PAIR_TYPES = {RType.PAIRS, RType.CLOSURE, RType.PROMISE, RType.CALL, RType.DOTS}
_TYPES_WITHOUT_CONTENT = {
    RType.NULL,
    RType.NIL,
    RType.BASE_ENVIRONMENT,
    RType.EMPTY_ENVIRONMENT,
    RType.GLOBAL_ENVIRONMENT,
    RType.BASE_NAMESPACE,
    RType.MISSING_ARGUMENT,
    RType.UNBOUND_VALUE,
}
# These are written once, and afterwards referred to by their number. So are pointers.
_SHARED_TYPES = {
    RType.SYMBOL,
    RType.ENVIRONMENT,
    RType.PERSISTENT_NAME,
    RType.PACKAGE,
    RType.NAMESPACE,
}
# Among the constants of a compiled function, pairs have codes of their own.
_CODE_WITH_ATTRIBUTES = {RType.CODE_PAIRS_WITH_ATTRIBUTES, RType.CODE_CALL_WITH_ATTRIBUTES}
_CODE_PAIR_TYPES = {RType.PAIRS, RType.CALL, RType.CODE_DEFINITION, *_CODE_WITH_ATTRIBUTES}
_DTYPE_OF_VECTOR: dict[int, str] = {
    RType.LOGICAL: "i4",
    RType.INTEGER: "i4",
    RType.REAL: "f8",
    RType.COMPLEX: "f8",
    RType.RAW: "u1",
}
_LARGE_VECTOR = 2**20  # values; a shorter one is not worth a look at the free memory
_LONGEST_FORM_LINE = 8  # bytes, for "RDA3" or "X" and a line ending
_LONGEST_VECTOR = 2**52  # that R allows


def parse(file: BinaryIO) -> Node:
    """Return the object in an .rds file, or for a workspace a node of pairs with all by name."""
    form = file.readline(_LONGEST_FORM_LINE).strip()
    if form.startswith(b"RD"):  # a workspace has one more line
        form = file.readline(_LONGEST_FORM_LINE).strip()
    # The forms are X for XDR, which is big-endian, B for the writer's own bytes, and A for ASCII.
    byte_order = ">" if form == b"X" else "<"
    stream = AsciiStream(file) if form == b"A" else BinaryStream(file, byte_order)
    format_version = stream.read_integer()
    stream.read_integer()  # the version of R that wrote the file
    stream.read_integer()  # the oldest that can read it
    if format_version == 3:
        stream.read_bytes(stream.read_integer())  # the name of the writer's encoding
    return _Parser(stream).read_item(depth=0)


class _Parser:
    """Reads the items of one file. In each method, `depth` counts the items around this one."""

    def __init__(self, stream: BinaryStream | AsciiStream) -> None:
        self._stream = stream
        self._referable: list[Node] = []

    def read_item(self, depth: int) -> Node:
        """Read the next item."""
        return self._read_after_flags(self._stream.read_integer(), depth)

    def _read_after_flags(self, flags: int, depth: int) -> Node:
        """Read the rest of an item whose flags have been read."""
        if depth > MAX_R_DEPTH:
            raise InputError(
                f"the R object is nested more than {MAX_R_DEPTH} deep. "
                "Save the counts by themselves."
            )
        depth += 1
        kind = flags & _TYPE_BITS
        if kind in _TYPES_WITHOUT_CONTENT:
            return Node(RType.NULL)
        if kind in _PAIR_TYPES:
            return self._read_pairs(flags, depth)
        if kind in _SHARED_TYPES:
            return self._read_shared(kind, depth)
        if kind == RType.REFERENCE:
            return self._follow_reference(flags)
        if kind == RType.SHORT_FORM:
            return self._read_short_form(depth)
        node = Node(kind)
        if kind in (RType.POINTER, RType.WEAK_REFERENCE):
            self._referable.append(node)
        node.value = self._read_content(flags, depth)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = _pairs_in(self.read_item(depth))
        return node

    def _read_content(self, flags: int, depth: int) -> Any:
        """Read the value of a string, a vector or a list. Code and pointers are passed over."""
        kind = flags & _TYPE_BITS
        if kind in (RType.CHARACTERS, RType.SPECIAL, RType.BUILT_IN):
            return self._read_string(flags)
        if kind in _DTYPE_OF_VECTOR:
            return self._read_vector(kind)
        if kind == RType.STRINGS:
            return self._read_strings(depth)
        if kind in (RType.LIST, RType.EXPRESSIONS):
            return [self.read_item(depth) for _ in range(self._read_list_length())]
        if kind == RType.POINTER:
            self.read_item(depth)  # what it protects
            self.read_item(depth)  # its tag
        elif kind == RType.BYTECODE:
            self._stream.read_integer()  # how many of its parts are shared
            self._skip_bytecode(depth)
        elif kind not in (RType.S4, RType.WEAK_REFERENCE):
            raise damaged(f"there is no type {kind}")
        return None

    def _read_string(self, flags: int) -> str | None:
        """Read one string, or None for NA."""
        length = self._stream.read_integer()
        if length == -1:
            return None
        content = self._stream.read_bytes(length)
        if not flags & _IS_LATIN_1:
            try:
                return content.decode("utf-8")
            except UnicodeError:
                pass  # before version 4.2, R on Windows left text in its code page unmarked
        return content.decode("cp1252", "replace")  # which is what R takes Latin-1 to mean

    def _read_strings(self, depth: int) -> list[str | None]:
        """Read a character vector. It may hold millions of barcodes, so they get no nodes."""
        strings = []
        for _ in range(self._read_list_length()):
            flags = self._stream.read_integer()
            if flags & (_TYPE_BITS | _HAS_ATTRIBUTES) == RType.CHARACTERS:  # with no attributes
                strings.append(self._read_string(flags))
            else:
                item = self._read_after_flags(flags, depth)
                strings.append(item.value if item.kind == RType.CHARACTERS else None)
        return strings

    def _read_vector(self, kind: int) -> np.ndarray:
        """Read a vector of numbers or of raw bytes."""
        dtype = _DTYPE_OF_VECTOR[kind]
        length = self._read_length()
        if kind == RType.COMPLEX:
            length *= 2  # a real and an imaginary part
        if length > _LARGE_VECTOR:
            require_values(length, bytes_each=2 * np.dtype(dtype).itemsize)  # with one copy
        return self._stream.read_array(dtype, length)

    def _read_length(self) -> int:
        """Read the length of a vector. One of over 31 bits comes as -1 and its two halves."""
        length = self._stream.read_integer()
        if length == -1:
            upper_half = self._stream.read_integer()
            lower_half = self._stream.read_integer() % 2**32
            length = (upper_half << 32) + lower_half
        if length < 0:
            raise damaged("a length is negative")
        return length

    def _read_list_length(self) -> int:
        """Read the length of a list or of a character vector, and refuse an absurd one."""
        length = self._read_length()
        if length > MAX_NAMES:
            raise damaged(f"a list is said to have {length:,} elements")
        return length

    def _follow_reference(self, flags: int) -> Node:
        """Return an item that was read before. Its number is in the flags, unless it is large."""
        number = (flags >> _REFERENCE_SHIFT) or self._stream.read_integer()
        if not 0 < number <= len(self._referable):
            raise damaged("it refers to an object that it does not hold")
        return self._referable[number - 1]

    def _read_shared(self, kind: int, depth: int) -> Node:
        """Read a symbol or an environment, to which later items, and its own, may refer."""
        node = Node(kind)
        self._referable.append(node)
        if kind == RType.SYMBOL:
            node.value = self.read_item(depth).value
        elif kind == RType.ENVIRONMENT:
            node.value = self._read_variables(depth)
            node.attributes = _pairs_in(self.read_item(depth))
        else:  # an environment that is stored by its name alone
            self._stream.read_integer()  # always zero
            node.value = self._read_strings(depth)
        return node

    def _read_variables(self, depth: int) -> dict[Any, Node]:
        """Read an environment's variables, which are in one chain of pairs or in a hash table."""
        self._stream.read_integer()  # whether it is locked
        self.read_item(depth)  # its parent
        variables = dict(_pairs_in(self.read_item(depth)))
        hash_table = self.read_item(depth)
        if hash_table.kind == RType.LIST and hash_table.value:
            for chain in hash_table.value:
                variables |= _pairs_in(chain)
        return variables

    def _read_pairs(self, flags: int, depth: int) -> Node:
        """Read a chain of pairs into a dictionary. Those without a name go by position, from 0.

        Each pair holds the next, so recursion would go as deep as the chain is long.
        """
        node = Node(flags & _TYPE_BITS, {})
        while (flags & _TYPE_BITS) in _PAIR_TYPES:
            if flags & _HAS_ATTRIBUTES:
                attributes = _pairs_in(self.read_item(depth))
                node.attributes = node.attributes or attributes
            tag = self.read_item(depth) if flags & _HAS_TAG else NOTHING
            is_named = tag.kind == RType.SYMBOL and isinstance(tag.value, str)
            key = tag.value if is_named else len(node.value)
            node.value[key] = self.read_item(depth)
            flags = self._stream.read_integer()
        self._read_after_flags(flags, depth)  # the end of the chain
        return node

    def _read_short_form(self, depth: int) -> Node:
        """Read a vector that R's ALTREP does not spell out: 1:n, a wrapper, or numbers as text."""
        description = _pairs_in(self.read_item(depth))
        class_name = str(description.get(0, NOTHING).value)
        node = _spell_out(class_name, state=self.read_item(depth))
        node.attributes = _pairs_in(self.read_item(depth))
        return node

    def _skip_bytecode(self, depth: int) -> None:
        """Pass over a compiled function: its instructions, and then its constants."""
        self.read_item(depth)
        for _ in range(self._read_length()):
            kind = self._stream.read_integer()
            if kind == RType.BYTECODE:
                self._skip_bytecode(depth + 1)
            else:
                self._skip_constant(kind, depth + 1)

    def _skip_constant(self, kind: int, depth: int) -> None:
        """Pass over one constant of a compiled function, which may be a chain of calls."""
        while kind in _CODE_PAIR_TYPES:
            if kind == RType.CODE_DEFINITION:
                self._stream.read_integer()  # the number by which it is referred to
                kind = self._stream.read_integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                self.read_item(depth)
            self.read_item(depth)  # the pair's tag
            self._skip_constant(self._stream.read_integer(), depth + 1)  # and its value
            kind = self._stream.read_integer()
        if kind == RType.CODE_REFERENCE:
            self._stream.read_integer()
        else:
            self.read_item(depth)


def _pairs_in(node: Node) -> dict[Any, Node]:
    """Return the dictionary of a node of pairs. Any other node gives an empty one."""
    return node.value if node.kind == RType.PAIRS else {}


def _spell_out(class_name: str, state: Node) -> Node:
    """Return the vector that a short form stands for, or NULL if its class is not known."""
    if class_name.startswith("compact_"):  # compact_intseq or compact_realseq
        return _sequence(state, is_of_integers="int" in class_name)
    # The state of the other classes begins with an ordinary vector.
    is_list = state.kind == RType.LIST and state.value
    vector = state.value[0] if is_list else _pairs_in(state).get(0, NOTHING)
    if class_name.startswith("wrap_"):  # which only adds notes, such as that it is sorted
        return Node(vector.kind, vector.value)
    if class_name == "deferred_string" and vector.kind in (RType.INTEGER, RType.REAL):
        return Node(RType.STRINGS, [_as_r_prints(number) for number in vector.value.tolist()])
    return Node(RType.NULL)


def _sequence(state: Node, is_of_integers: bool) -> Node:
    """Return the sequence whose length, start and step are the state, or NULL if it is damaged."""
    if state.kind != RType.REAL or state.value.size != 3:
        return Node(RType.NULL)
    length, start, step = state.value
    if not 0 <= length < _LONGEST_VECTOR:
        return Node(RType.NULL)
    require_values(length)
    values = start + step * np.arange(int(length))
    if is_of_integers:
        return Node(RType.INTEGER, values.astype(np.int32))
    return Node(RType.REAL, values)


def _as_r_prints(number: float) -> str | None:
    """Return a number as text with R's 15 digits, or None for NA."""
    if number == NA_INTEGER or math.isnan(number):
        return None
    return f"{number:.15g}"
