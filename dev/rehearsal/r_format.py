"""Writing R's serialisation format, version 2. The rdata package cannot convert to S4 objects.

An item is a word of flags, then its content, then its attributes. Items are generators, so that
a matrix of gigabytes is never copied whole. See "Serialization Formats" in R Internals.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.linalg.matrices import Array

Item = Iterator[bytes]

# R's numbers for its types.
SYMBOL = 1
PAIR = 2
CHARACTERS = 9
INTEGERS = 13
DOUBLES = 14
STRINGS = 16
LIST = 19
S4_OBJECT = 25
END_OF_PAIRS = 254

IS_OBJECT = 1 << 8
HAS_ATTRIBUTES = 1 << 9
HAS_TAG = 1 << 10
IS_UTF8 = 1 << 15
# The format, then the R that wrote it (4.2.0) and the oldest that reads it (2.3.0).
HEADER = b"X\n" + struct.pack(">3i", 2, 0x40200, 0x20300)
NUMBERS_AT_ONCE = 2**20


def rds(item: Item) -> Item:
    """Yield the bytes of an uncompressed .rds file."""
    yield HEADER
    yield from item


def rda(name: str, item: Item) -> Item:
    """Yield the bytes of an uncompressed .rda file with one variable."""
    yield b"RDX2\n" + HEADER
    yield from _pairs({name: item})


def s4_object(class_name: str, slots: dict[str, Item]) -> Item:
    """Yield an S4 object, whose slots are its attributes."""
    yield _word(S4_OBJECT | IS_OBJECT | HAS_ATTRIBUTES)
    yield from _pairs(slots | {"class": _strings([class_name])})


def named_list(elements: dict[str, Item]) -> Item:
    """Yield a list with names."""
    yield _word(LIST | HAS_ATTRIBUTES)
    yield from _elements(list(elements.values()))
    yield from _pairs({"names": _strings(list(elements))})


def data_frame(table: pd.DataFrame) -> Item:
    """Yield a data.frame of text columns."""
    attributes = {
        "names": _strings(table.columns),
        "row.names": _strings(table.index),
        "class": _strings(["data.frame"]),
    }
    yield _word(LIST | IS_OBJECT | HAS_ATTRIBUTES)
    yield from _elements([_strings(table[column]) for column in table])
    yield from _pairs(attributes)


def sparse_matrix(X: sparse.csr_matrix, cells: Sequence[str], genes: Sequence[str]) -> Item:
    """Return the dgCMatrix, genes × cells, of a matrix of cells × genes."""
    slots = {
        "i": _numbers(INTEGERS, X.indices),
        "p": _numbers(INTEGERS, X.indptr),
        "Dim": _numbers(INTEGERS, np.array(X.shape[::-1])),
        "Dimnames": _plain_list([_strings(genes), _strings(cells)]),
        "x": _numbers(DOUBLES, X.data),
        "factors": _plain_list([]),
    }
    return s4_object("dgCMatrix", slots)


def _word(value: int) -> bytes:
    """Return a big-endian integer of four bytes."""
    return struct.pack(">i", value)


def _characters(text: str) -> bytes:
    """Return one string."""
    encoded = text.encode()
    return _word(CHARACTERS | IS_UTF8) + _word(len(encoded)) + encoded


def _strings(texts: Iterable[str]) -> Item:
    """Yield a character vector."""
    encoded = [_characters(text) for text in texts]
    yield _word(STRINGS) + _word(len(encoded)) + b"".join(encoded)


def _numbers(r_type: int, values: Array) -> Item:
    """Yield a vector of integers or doubles."""
    dtype = ">i4" if r_type == INTEGERS else ">f8"
    yield _word(r_type) + _word(values.size)
    for start in range(0, values.size, NUMBERS_AT_ONCE):
        yield values[start : start + NUMBERS_AT_ONCE].astype(dtype).tobytes()


def _plain_list(items: list[Item]) -> Item:
    """Yield a list without names."""
    yield _word(LIST)
    yield from _elements(items)


def _elements(items: list[Item]) -> Item:
    """Yield a list's length and its items."""
    yield _word(len(items))
    for item in items:
        yield from item


def _pairs(named: dict[str, Item]) -> Item:
    """Yield a pairlist, which is how R stores attributes and variables."""
    for name, item in named.items():
        yield _word(PAIR | HAS_TAG) + _word(SYMBOL) + _characters(name)
        yield from item
    yield _word(END_OF_PAIRS)
