"""Delimited text as people and spreadsheets save it: encodings, delimiters, titles and blank lines."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from rmtspca.common.errors import InputError
from rmtspca.io.decoding import text_lines as text_lines
from rmtspca.io.limits import MOST_BLANK_LINES, require_shape

DELIMITERS = ("\t", ";", ",", "|", " ")
_CONTENT = re.compile(r'[^\s,;|"\x1a]')
_OPENS_FIELD = re.compile(r'(^|[\t;,| ])"([^"]|"")*+$')
_CLOSES_FIELD = re.compile(r'([^"]|"")*+"([\t;,| ]|$)')
_MOST_QUOTED_LINES = 20
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 5_000_000


def split_fields(line: str, delimiter: str) -> list[str]:
    if len(line) > _SAMPLE_CHARACTERS:
        require_shape(0, line.count(delimiter))
    if '"' not in line:
        return (
            line.split() if delimiter == " " else [field.strip() for field in line.split(delimiter)]
        )
    line = line.strip() if delimiter == " " else line
    try:
        return [
            field.strip()
            for field in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:  # an unclosed quote swallowed the line
        return [line]


@dataclass
class TextTable:
    """`header` has one name per field of a row: a header that is one field short gets an empty first name."""

    header: list[str]
    rows: Iterator[tuple[int, str]]  # line number and text
    delimiter: str
    header_line: int
    sample: list[list[str]]  # the fields of the first rows, which `rows` still gives

    @classmethod
    def open(
        cls, path: Path, encoding: str | None = None, delimiter: str | None = None
    ) -> "TextTable":
        lines = (
            pair
            for pair in _records(enumerate(text_lines(path, encoding), 1))
            if _CONTENT.search(pair[1])
        )
        sample = _first_lines(lines)
        while len(sample) > 1 and re.fullmatch(r'"?sep=."?', sample[0][1]):
            del sample[0]
        if len(sample) < 2:
            raise InputError("the table needs a header and at least one row.")
        delimiter = delimiter or _detect_delimiter([line for _, line in sample])
        fields = [split_fields(line, delimiter) for _, line in sample]
        width = _usual_width(fields)
        start = 0
        while start < len(fields) - 2 and _is_title(fields[start], fields[start + 1], width):
            start += 1
        header, rows = fields[start], chain(sample[start + 1 :], lines)

        # Spreadsheets pad every line with the same empty columns.
        padding = min(_trailing_blanks(row) for row in fields[start + 1 :])
        if padding and not any(header[width - padding :]):
            width -= padding
            header = header[: len(header) - _trailing_blanks(header)]
            ending = re.compile(rf'(?:{re.escape(delimiter)} *(?:"")?){{{padding}}}$')
            rows = chain(
                (number, line[:-200] + ending.sub("", line[-200:])) for number, line in rows
            )
        if len(header) not in (width - 1, width):
            raise InputError(
                f"the header on line {sample[start][0]} has {len(header)} fields, but the rows have {width}."
            )
        return cls(
            [""] * (width - len(header)) + header,
            rows,
            delimiter,
            sample[start][0],
            [row[:width] for row in fields[start + 1 :]],
        )

    def fields(self, number: int, line: str) -> list[str]:
        fields = split_fields(line, self.delimiter)
        if len(fields) != len(self.header):
            raise InputError(
                f"line {number} has {len(fields)} fields, but the table has {len(self.header)} columns. "
                "The row is ragged, or the file is cut short."
            )
        return fields


def require_variety(lines: list[tuple[int, str]]) -> None:
    if len(lines) > 1000 and len({line for _, line in lines}) < len(lines) / 100:
        raise InputError(
            f"from line {lines[0][0]} on, the same few rows repeat. This is not a table of counts."
        )


def _records(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines, joined where a quoted field goes on over them. A quote that is never closed joins nothing."""
    ahead = deque[tuple[int, str]]()
    while found := ahead.popleft() if ahead else next(lines, None):
        number, line = found
        if '"' in line and line.count('"') % 2 and _OPENS_FIELD.search(line):
            ahead.extend(
                islice(
                    lines, _MOST_QUOTED_LINES - len(ahead) if len(line) < 10**6 else 2 * (not ahead)
                )
            )
            last = next(
                (place for place, (_, later) in enumerate(ahead) if '"' in later.replace('""', "")),
                None,
            )
            if last is not None and _CLOSES_FIELD.match(ahead[last][1]):
                ahead.appendleft(
                    (number, "\n".join([line, *(ahead.popleft()[1] for _ in range(last + 1))]))
                )
                continue
        yield found


def _first_lines(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """Enough to judge the table by. Comments do not count, as some tools write dozens."""
    sample, size, comments = [], 0, 0
    for number, line in islice(lines, MOST_BLANK_LINES):
        sample.append((number, line))
        size, comments = size + len(line), comments + line.startswith("#")
        if len(sample) - comments >= _SAMPLE_LINES or (
            size > _SAMPLE_CHARACTERS and len(sample) > 3
        ):
            break
    leading = next((place for place, (_, line) in enumerate(sample) if not line.startswith("#")), 0)
    return sample[max(leading - 1, 0) :]  # the last of them may be the header


def _detect_delimiter(lines: list[str]) -> str:
    """The first candidate that splits every line, or else the last ones. Commas also occur inside numbers."""
    for delimiter in DELIMITERS[:-1]:
        if all(len(split_fields(line, delimiter)) > 1 for line in lines[:4] + lines[-4:]):
            return delimiter
    for delimiter in DELIMITERS:
        widths = [len(split_fields(line, delimiter)) for line in lines[-8:]]
        if (
            sum(width > 1 for width in widths) >= max(len(widths) - 2, len(widths) / 2)
            and widths[-1] > 1
        ):
            return delimiter
    return next((delimiter for delimiter in DELIMITERS[:3] if delimiter in lines[0]), ",")


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(len(row) for row in rows[1:])
    return max(counts, key=lambda width: (counts[width], width))


def _is_title(line: list[str], following: list[str], width: int) -> bool:
    if line[0].startswith("#") and len(line) != width:
        return True
    filled = sum(map(bool, line))
    if len(line) < width - 1 or (filled == 1 and line[0] and sum(map(bool, following)) > 2):
        return not all(field[-1:].isdigit() for field in line) or len(line) < width / 2
    # With two columns a title has the shape of a short header, and only a padded one can be told.
    return filled == 1 and len(line) == 2 and bool(line[0]) and all(following)


def _trailing_blanks(row: list[str]) -> int:
    return next((count for count, field in enumerate(reversed(row)) if field), 0)
