"""Numbers as people and spreadsheets write them, with either mark for decimals or for thousands."""

import re

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.names import NUMBER
from rmtspca.linalg.matrices import Array

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_SPACED_GROUP = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")
_PLAINLY_DECIMAL = re.compile(r"\.(?!\d{3}(?![\deE]))|(?<!\d)(0\d*|\d{4,}|)\.")
_FIRST_GROUPED = re.compile(r"\d+\.\d+")
_BARE_INTEGER = re.compile(r"(?<![\d.])[1-9]\d*(?![\d.])")
_BOTH_MARKS = re.compile(r"[1-9]\d{0,2}((,\d{3})+\.|(\.\d{3})+,)\d+")


class NumberReader:
    """Reads the fields of one table, and keeps the evidence on what its marks mean."""

    def __init__(self, delimiter: str, decimal: str | None) -> None:
        self._delimiter, self._decimal = delimiter, decimal
        self._doubtful: dict[
            str, tuple[int, str]
        ] = {}  # by mark, the first place where it could group thousands
        self._decimal_marks: set[str] = set()  # those that are plainly decimal somewhere
        self._has_bare_integers = False

    def plain_lines(self, numbers: list[int], lines: list[str], width: int) -> Array | None:
        """At NumPy's speed, or None if any field needs a closer look."""
        dotted = [
            (number, line) for number, line in zip(numbers, lines, strict=True) if "." in line
        ]
        if not all(lines) or (
            dotted and (self._decimal == "," or (self._delimiter == ";" and self._decimal is None))
        ):
            return None
        is_whole = not dotted and not any(letter in line for line in lines for letter in "eEnN")
        try:  # integers are parsed twice as fast
            values = np.loadtxt(
                lines,
                np.int64 if is_whole else np.float32,
                None,
                self._delimiter,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape != (len(lines), width) or not np.isfinite(values).all():
            return None
        if self._decimal is None and "." not in self._decimal_marks:
            if any(_PLAINLY_DECIMAL.search(line) for _, line in dotted):
                self._decimal_marks.add(".")
            elif dotted and (found := _FIRST_GROUPED.search(dotted[0][1])):
                self._doubtful.setdefault(".", (dotted[0][0], found[0]))
            self._has_bare_integers = self._has_bare_integers or any(
                map(_BARE_INTEGER.search, lines)
            )
        return values

    def field(self, number: int, field: str) -> float:
        """NaN if it is no number. `number` is that of its line."""
        field = _SPACED_GROUP.sub("", field).replace("\u2212", "-")
        if self._decimal:
            grouping = "," if self._decimal == "." else "."
            if grouping in field and not _GROUPED.fullmatch(field.partition(self._decimal)[0]):
                return np.nan
            field = field.replace(grouping, "")
        elif mark := next((mark for mark in ",." if mark in field), None):
            if _BOTH_MARKS.fullmatch(field) or (
                _GROUPED.fullmatch(field) and field.count(mark) > 1
            ):
                raise InputError(
                    f"line {number}: {field!r} has a mark that groups thousands. Set `decimal` to '.' or ','."
                )
            if _GROUPED.fullmatch(field):
                self._doubtful.setdefault(mark, (number, field))
            else:
                self._decimal_marks.add(mark)
        else:
            self._has_bare_integers |= bool(field.strip("0"))
        return float(field.replace(",", ".")) if NUMBER.fullmatch(field) else np.nan

    def refuse_ambiguous_marks(self) -> None:
        """A dot is the usual mark, so it is doubted only beside a decimal comma, semicolons or bare integers."""
        for mark, (number, field) in self._doubtful.items():
            is_usual = (
                mark == "."
                and self._delimiter != ";"
                and not self._has_bare_integers
                and not self._decimal_marks
            )
            if self._decimal_marks != {mark} and not is_usual:
                raise InputError(
                    f"line {number}: in {field!r} the {mark!r} may mark decimals or thousands. "
                    "Set `decimal` to '.' or ','."
                )


def is_number(field: str) -> bool:
    field = _SPACED_GROUP.sub("", field).replace("\u2212", "-")
    return any(form.fullmatch(field) for form in (NUMBER, _GROUPED, _BOTH_MARKS))
