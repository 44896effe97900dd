"""Dense count tables in CSV or TSV, streamed into a sparse matrix."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.base import Counts, ReadOptions, compact, named, numbered, stack_rows
from rmtspca.io.orientation import oriented
from rmtspca.io.text import TextTable
from rmtspca.linalg.matrices import Array

_BLOCK_FIELDS = 2**22
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_SPACED_GROUP = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")


def read_table(path: Path, options: ReadOptions) -> Counts:
    table = TextTable.open(path, options.encoding, options.delimiter)
    parser = _RowParser(table, options)
    row_names: list[str] = []
    row_blocks = []
    while lines := list(islice(table.rows, max(1, _BLOCK_FIELDS // len(table.header)))):
        names, values = parser.parse(lines)
        row_names += names
        row_blocks.append(compact(values))
    parser.refuse_ambiguous_marks()
    matrix = stack_rows(row_blocks, len(parser.columns))
    del row_blocks
    if _are_values(parser.columns):
        raise InputError("the first line holds numbers, not names. Add a header that names the columns.")
    if options.row_names is None and table.header[0] and _are_values(row_names):
        raise InputError(
            f"the first column, {table.header[0]!r}, holds repeated numbers. Set `row_names` to false if "
            "they are counts, or to true if they are names."
        )
    if row_names and re.fullmatch(r"(grand )?totals?|sum", row_names[-1], re.IGNORECASE):
        raise InputError(f"the last row, {row_names[-1]!r}, is a total. Remove it.")
    if row_names and not any(row_names):
        raise InputError("the first column is empty. It should name the rows.")
    rows = named(row_names or numbered("row", matrix.shape[0]))
    return oriented(matrix, rows, named(parser.columns), options.orientation)


def _are_values(names: list[str]) -> bool:
    """Names may be numbers, but then they do not repeat as counts do."""
    return len(set(names)) < 0.7 * len(names) and all(_NUMBER.fullmatch(name) for name in names)


class _RowParser:
    """Turns lines into names and numbers: plain lines at NumPy's speed, others field by field."""

    def __init__(self, table: TextTable, options: ReadOptions) -> None:
        self._table, self._decimal = table, options.decimal
        self._first_value = 0 if options.row_names is False else 1
        self.columns = table.header[self._first_value :]
        if not self.columns:
            raise InputError("the table has one column only. Set `delimiter`.")
        # Per mark, the first place where it could group thousands, and whether it is ever plainly a decimal.
        self._doubtful: dict[str, tuple[int, str]] = {}
        self._decimal_marks: set[str] = set()

    def parse(self, lines: list[tuple[int, str]]) -> tuple[list[str], Array]:
        if (quick := self._parse_plain([line for _, line in lines])) is not None:
            return quick
        rows = [self._table.fields(number, line) for number, line in lines]
        values = [self._numbers(number, row) for (number, _), row in zip(lines, rows, strict=True)]
        return [row[0] for row in rows] if self._first_value else [], np.array(values, dtype=np.float32)

    def _parse_plain(self, lines: list[str]) -> tuple[list[str], Array] | None:
        delimiter, names = self._table.delimiter, []
        if self._first_value:
            names, lines = map(list, zip(*(line.partition(delimiter)[::2] for line in lines), strict=True))
            if not all(re.fullmatch(r' *"[^"]*" *|[^"]*', name) for name in names) or not all(lines):
                return None
        dots_in_doubt = self._decimal == "," or (delimiter == ";" and self._decimal is None)
        has_dots = any("." in line for line in lines)
        if has_dots and dots_in_doubt:
            return None
        try:
            values = np.loadtxt(lines, np.float32, None, delimiter, quotechar='"', ndmin=2)
        except ValueError:
            return None
        if values.shape != (len(lines), len(self.columns)) or not np.isfinite(values).all():
            return None
        if has_dots:
            self._decimal_marks.add(".")
        return [name.strip().strip('"').strip() for name in names], values

    def _numbers(self, number: int, row: list[str]) -> list[float]:
        fields = row[self._first_value :]
        parsed = {field: self._number(number, field) for field in dict.fromkeys(fields)}
        for field, value in parsed.items():
            if not np.isfinite(value):
                cause = f"{field!r} is not a finite number" if field else "the value is missing"
                raise InputError(f"line {number}, column {self.columns[fields.index(field)]!r}: {cause}.")
        return [parsed[field] for field in fields]

    def _number(self, number: int, field: str) -> float:
        field = _SPACED_GROUP.sub("", field).replace("\u2212", "-")
        if self._decimal:
            grouping = "," if self._decimal == "." else "."
            if grouping in field and not _GROUPED.fullmatch(field.partition(self._decimal)[0]):
                return np.nan
            field = field.replace(grouping, "")
        elif mark := next((mark for mark in ",." if mark in field), None):
            if _GROUPED.fullmatch(field) and (mark == "," or self._table.delimiter == ";"):
                self._doubtful.setdefault(mark, (number, field))
            else:
                self._decimal_marks.add(mark)
        return float(field.replace(",", ".")) if _NUMBER.fullmatch(field) else np.nan

    def refuse_ambiguous_marks(self) -> None:
        for mark, (number, field) in self._doubtful.items():
            if self._decimal_marks != {mark}:
                raise InputError(
                    f"line {number}: in {field!r} the {mark!r} may mark decimals or thousands. "
                    "Set `decimal` to '.' or ','."
                )
