"""Numbers as people and spreadsheets write them, with either mark for decimals or for thousands.

A *mark* is a dot or a comma. pandas must be told what each means, and reads 1.250 as 1.25 where a
German spreadsheet meant 1250. Here the evidence of the whole table is kept, and doubt is an error.
"""

import re

import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.names import NUMBER
from rmtspca.linalg.matrices import Array

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")  # 1,250 or 1.250.000
_BOTH_MARKS = re.compile(r"[1-9]\d{0,2}((,\d{3})+\.|(\.\d{3})+,)\d+")  # 1,250.5 or 1.250,5
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")  # in 1 250 or 1'250
# The next three are searched for in a whole line.
_DOTTED = re.compile(r"\d+\.\d+")  # 1.250, to quote in a message
_PLAINLY_DECIMAL_DOT = re.compile(
    r"\.(?!\d{3}(?![\deE]))"  # with other than three digits after it: 1.25
    r"|(?<!\d)(0\d*|\d{4,}|)\."  # or with no first group before it: 0.250, 1000.250, .250
)
_BARE_INTEGER = re.compile(r"(?<![\d.])[1-9]\d*(?![\d.])")  # 12, with no dot, and not 0
_ADVICE = "Set `decimal` to '.' or ','."


def is_number(field: str) -> bool:
    """Tell whether a field is a number, with whichever marks."""
    field = _without_typography(field)
    return any(pattern.fullmatch(field) for pattern in (NUMBER, _GROUPED, _BOTH_MARKS))


def _without_typography(field: str) -> str:
    """Return a number without spaces between its thousands, and with a hyphen for its minus."""
    return _GROUPING_SPACE.sub("", field).replace("\u2212", "-")


class NumberReader:
    """Reads the numbers of one table, and keeps the evidence on what its marks mean.

    Unless the user has stated the `decimal` mark, each mark is read as decimal, and
    `refuse_ambiguous_marks` says at the end whether that was safe.
    """

    def __init__(self, delimiter: str, decimal: str | None) -> None:
        self._delimiter = delimiter
        self._decimal = decimal
        # For each mark, the first line number and field in which it could group thousands.
        self._first_doubt: dict[str, tuple[int, str]] = {}
        self._plainly_decimal: set[str] = set()  # the marks that are so in some field
        self._has_bare_integers = False  # other than zero

    def read_lines(self, line_numbers: list[int], lines: list[str], width: int) -> Array | None:
        """Return lines of `width` numbers at NumPy's speed, or None if any needs a closer look."""
        numbered_lines = zip(line_numbers, lines, strict=True)
        dotted = {number: line for number, line in numbered_lines if "." in line}
        if not all(lines) or (dotted and not self._expects_decimal_dots()):
            return None
        # Integers are parsed twice as fast. The letters are those of 1e3, NaN and inf.
        is_whole = not dotted and not any(letter in line for line in lines for letter in "eEnN")
        try:
            values = np.loadtxt(
                lines,
                dtype=np.int64 if is_whole else np.float32,
                comments=None,
                delimiter=self._delimiter,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape != (len(lines), width) or not np.isfinite(values).all():
            return None
        if self._decimal is None and "." not in self._plainly_decimal:
            self._note_lines(lines, dotted)
        return values

    def read_field(self, line_number: int, field: str) -> float:
        """Return the number in a field, or NaN if it holds none."""
        field = _without_typography(field)
        if self._decimal:
            grouping = "," if self._decimal == "." else "."
            whole_part = field.partition(self._decimal)[0]
            if grouping in field and not _GROUPED.fullmatch(whole_part):
                return np.nan
            field = field.replace(grouping, "")
        else:
            self._note_field(line_number, field)
        return float(field.replace(",", ".")) if NUMBER.fullmatch(field) else np.nan

    def refuse_ambiguous_marks(self) -> None:
        """Raise an error if a mark that was read as decimal may have grouped thousands."""
        # A dot is the usual mark, so it is doubted only beside evidence of another habit: in
        # "3;1.250", "3,1.250" and "0,5 1.250" it may well group thousands.
        has_other_habit = self._delimiter == ";" or self._has_bare_integers or self._plainly_decimal
        for mark, (line_number, field) in self._first_doubt.items():
            is_proven = self._plainly_decimal == {mark}
            is_usual = mark == "." and not has_other_habit
            if not (is_proven or is_usual):
                raise InputError(
                    f"line {line_number}: in {field!r} the {mark!r} may mark decimals or "
                    f"thousands. {_ADVICE}"
                )

    def _expects_decimal_dots(self) -> bool:
        """Tell whether the user said so, or else the delimiter is not that of decimal commas."""
        if self._decimal:
            return self._decimal == "."
        return self._delimiter != ";"

    def _note_lines(self, lines: list[str], dotted: dict[int, str]) -> None:
        """Keep the evidence in whole lines, of which those with a dot are also given by number."""
        if any(map(_PLAINLY_DECIMAL_DOT.search, dotted.values())):
            self._plainly_decimal.add(".")
        elif dotted:
            line_number = min(dotted)
            example = _DOTTED.search(dotted[line_number])
            if example:
                self._first_doubt.setdefault(".", (line_number, example[0]))
        if not self._has_bare_integers:
            self._has_bare_integers = any(map(_BARE_INTEGER.search, lines))

    def _note_field(self, line_number: int, field: str) -> None:
        """Keep the evidence in one field, and refuse a mark that can only group thousands."""
        if "," not in field and "." not in field:
            if field.strip("0"):
                self._has_bare_integers = True
            return
        mark = "," if "," in field else "."
        could_group = _GROUPED.fullmatch(field)
        if _BOTH_MARKS.fullmatch(field) or (could_group and field.count(mark) > 1):
            raise InputError(
                f"line {line_number}: {field!r} has a mark that groups thousands. {_ADVICE}"
            )
        if could_group:
            self._first_doubt.setdefault(mark, (line_number, field))
        else:
            self._plainly_decimal.add(mark)
