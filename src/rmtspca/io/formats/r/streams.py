"""The integers, strings and arrays of an R file, in its binary and ASCII forms."""

import re
import struct
from itertools import islice
from typing import BinaryIO

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.formats.r.nodes import NA_INTEGER
from rmtspca.io.limits import MAX_LINE_LENGTH
from rmtspca.linalg.matrices import Array

_VALUES_PER_READ = 2**20  # that are read at a time, so that an array is never held twice
# One of C's escapes, such as \303 or \n.
_ESCAPE = re.compile(rb"\\(?:(?P<octal>[0-7]{1,3})|(?P<character>.))")
_CONTROL_CHARACTERS = {
    b"n": b"\n",
    b"t": b"\t",
    b"v": b"\v",
    b"b": b"\b",
    b"r": b"\r",
    b"f": b"\f",
    b"a": b"\a",
}


def damaged(cause: str) -> InputError:
    """Return the error for a file that does not follow the format."""
    return InputError(f"the R file is truncated or damaged ({cause}).")


class BinaryStream:
    """The binary forms. `byte_order` is ">" for XDR, which is R's default, or else "<"."""

    def __init__(self, stream: BinaryIO, byte_order: str) -> None:
        self._stream = stream
        self._byte_order = byte_order
        self._integer = struct.Struct(f"{byte_order}i")

    def read_bytes(self, length: int) -> bytes:
        """Read exactly so many bytes."""
        if 0 <= length <= MAX_LINE_LENGTH:
            content = self._stream.read(length)
            if len(content) == length:
                return content
        raise damaged("it ends early")

    def read_integer(self) -> int:
        """Read one integer of 32 bits."""
        return self._integer.unpack(self.read_bytes(self._integer.size))[0]

    def read_array(self, dtype: str, length: int) -> Array:
        """Read so many values of the type "i4", "f8" or "u1"."""
        values = np.empty(length, dtype)
        for start in range(0, length, _VALUES_PER_READ):
            block = values[start : start + _VALUES_PER_READ]
            block[:] = np.frombuffer(self.read_bytes(block.nbytes), self._byte_order + dtype)
        return values


class AsciiStream:
    """The ASCII form, with one value on each line. Its methods are those of `BinaryStream`."""

    def __init__(self, stream: BinaryIO) -> None:
        lines = iter(lambda: stream.readline(MAX_LINE_LENGTH), b"")
        self._lines = (line.strip() for line in lines)

    def read_bytes(self, length: int) -> bytes:
        """Read a string of so many bytes, which is written with C's escapes."""
        line = next(self._lines, None)
        content = None if line is None else _ESCAPE.sub(_unescape, line)
        if content is None or len(content) != length:
            raise damaged("a text has another length than is stated")
        return content

    def read_integer(self) -> int:
        """Read one integer."""
        try:
            return int(next(self._lines, b""))
        except ValueError:
            raise damaged("a number is missing") from None

    def read_array(self, dtype: str, length: int) -> Array:
        """Read so many values of the type "i4", "f8" or "u1"."""
        missing = NA_INTEGER if dtype == "i4" else np.nan

        def parse(word: bytes) -> float:
            """Return one value. Raw bytes are in hexadecimal, and so may doubles be."""
            if dtype == "u1":
                return int(word, 16)
            if word == b"NA":
                return missing
            return float.fromhex(word.decode()) if b"x" in word else float(word)

        try:
            return np.fromiter(map(parse, islice(self._lines, length)), dtype, length)
        except (ValueError, OverflowError):
            raise damaged("a number is missing") from None


def _unescape(escape: re.Match[bytes]) -> bytes:
    """Return the byte that one of C's escapes stands for."""
    if escape["octal"]:
        return bytes([int(escape["octal"], 8) % 256])
    return _CONTROL_CHARACTERS.get(escape["character"], escape["character"])
