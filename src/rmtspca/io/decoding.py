"""The lines of a text file, whatever its compression, encoding and line ending."""

import codecs
import io
import math
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO

import charset_normalizer

from rmtspca.common.errors import InputError, warn
from rmtspca.io.containers import decompressed
from rmtspca.io.limits import MAX_BLANK_LINES, MAX_LINE_LENGTH

# Any character but a space, a delimiter, a quote or DOS's end-of-file mark. A line without one is
# blank: spreadsheets save an empty row as its delimiters, as in ",,,".
CONTENT = re.compile(r'[^\s,;|"\x1a]')
_WIDEST_CHARACTER = 4  # bytes
_BLOCK_BYTES = 2**16  # a multiple of that, so that a block of UTF-16 or UTF-32 is whole
_MAX_EXTRA_READS = 64  # of one character each: a table has a delimiter or a number sooner than that
# What editors and spreadsheets write. A table has too few words to tell one code page from
# another: left to choose among all, charset-normalizer reads "naïve" as "naďve".
_NARROW_ENCODINGS = ["utf_8", "cp1252"]
# In these, every digit and line ending has a zero byte.
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NOT_TEXT = "it has zero bytes, so it is not text, nor is it h5ad, zarr, 10x h5, loom, mtx or rds."


def text_lines(path: Path, encoding: str | None = None) -> Generator[str, None, None]:
    """Yield each line without its ending. Unless it is given, the encoding is detected."""
    with decompressed(path) as stream:
        last_filled = 0
        for number, line in enumerate(_split_lines(_decode(stream, encoding, path.name)), 1):
            if CONTENT.search(line):
                last_filled = number
            elif number - last_filled > MAX_BLANK_LINES:
                raise InputError(
                    f"after line {last_filled} come more than {MAX_BLANK_LINES:,} blank lines."
                )
            yield line.lstrip("\ufeff")  # the byte-order mark


def _decode(stream: BinaryIO, encoding: str | None, file_name: str) -> Iterator[str]:
    """Yield the text in blocks. The first block that is not plain ASCII settles the encoding."""
    decoder = _decoder(encoding) if encoding else None
    try:
        while block := _read_block(stream):
            if decoder is None and (not block.isascii() or b"\0" in block):
                encoding = _detect_encoding(block, file_name)
                decoder = _decoder(encoding)
            text = decoder.decode(block) if decoder else block.decode("ascii")
            if "\0" in text:
                raise InputError(_NOT_TEXT)
            yield text
        if decoder:
            yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise InputError(f"the text is not valid {encoding} ({error}). Set `encoding`.") from None


def _read_block(stream: BinaryIO) -> bytes:
    """Read a block, and a little more if it may end within a character."""
    block = stream.read(_BLOCK_BYTES)
    for _ in range(_MAX_EXTRA_READS):
        if block[-_WIDEST_CHARACTER:].isascii():  # in UTF-8, an ASCII byte is a whole character
            break
        block += stream.read(_WIDEST_CHARACTER)
    return block


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    """Return a decoder that takes a text block by block."""
    try:
        "".encode(encoding)  # refuses the codecs that are not for text, such as zlib
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, TypeError):
        raise InputError(f"there is no text encoding called {encoding!r}.") from None


def _detect_encoding(block: bytes, file_name: str) -> str:
    """Return the encoding that charset-normalizer finds, with a warning if it is a guess."""
    has_zeros = b"\0" in block
    matches = charset_normalizer.from_bytes(
        block,
        cp_isolation=_NARROW_ENCODINGS + _WIDE_ENCODINGS if has_zeros else _NARROW_ENCODINGS,
        threshold=math.inf,  # beside prose, names and numbers would be rejected as a mess
    )
    # Valid UTF-8 is no accident, though the library ranks "Ã©" above "é" in some short texts.
    if not has_zeros and any(match.encoding == "utf_8" for match in matches):
        return "utf_8"
    best = matches.best()
    if best is None:
        raise InputError("the text is neither Unicode nor Windows-1252. Set `encoding`.")
    if "\0" in str(best):
        raise InputError(_NOT_TEXT)
    if not best.bom:
        warn(
            f"{file_name} is not UTF-8, so it was read as {best.encoding}. "
            "If names look wrong, set `encoding`."
        )
    return best.encoding


def _split_lines(blocks: Iterator[str]) -> Iterator[str]:
    """Yield the lines of a text that comes in blocks. They may end in LF, CRLF or CR."""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    unfinished: list[str] = []  # the pieces of a line that goes on into the next block
    n_lines = 0
    for block in blocks:
        *lines, rest = newlines.decode(block).split("\n")
        if lines:
            lines[0] = "".join([*unfinished, lines[0]])
            unfinished.clear()
            n_lines += len(lines)
            yield from lines
        unfinished.append(rest)
        if sum(map(len, unfinished)) >= MAX_LINE_LENGTH:
            raise InputError(
                f"line {n_lines + 1} is longer than the limit of {MAX_LINE_LENGTH:,} characters."
            )
    if any(unfinished):
        yield "".join(unfinished)
