"""Delimited text as people and spreadsheets save it: any delimiter, with titles and blank lines.

pandas has to be told where the header is, and names neither the line nor the column of a fault.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Self, TypeAlias

from rmtspca.common.errors import InputError
from rmtspca.io.decoding import CONTENT, text_lines
from rmtspca.io.limits import require_length

NumberedLine: TypeAlias = tuple[int, str]  # counted from one, as an editor does

# In order of preference. Commas also occur inside numbers, and spaces inside names.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_EXCEL_HINT = re.compile(r'"?sep=."?')  # a first line that tells Excel the delimiter
_OPENS_FIELD = re.compile(r'(^|[\t;,| ])"([^"]|"")*+$')  # with a quote that this line leaves open
_CLOSES_FIELD = re.compile(r'([^"]|"")*+"([\t;,| ]|$)')  # the first lone quote ends a field
_MAX_QUOTED_LINES = 20  # that one field may go on for; a stray quote must not swallow the table
_LONG_LINE = 10**6  # characters, as in a header of 50,000 barcodes
_MAX_QUOTED_LONG_LINES = 2  # as twenty of those would take too much memory

# The start of a table, by which it is judged, ends at either of these.
_SAMPLE_LINES = 50
_SAMPLE_CHARACTERS = 5_000_000
_MIN_SAMPLE_LINES = 4  # however long they are: a title, a header and two rows
_MAX_COMMENT_LINES = 100_000  # that are passed over in taking it
_MIN_LINES = 2  # of any table: a header and one row

# The delimiter is judged by the lines at the two ends of that start.
_LINES_AT_EACH_END = 4  # enough that a stray semicolon in a name or two does not decide
_LAST_LINES = 8  # which are judged alone if the first are titles
_MAX_ODD_LINES = 2  # among those, such as a footnote, or a title in a very short table

# A real table's rows differ, at least in their names. A file of one repeated line may never end.
_MIN_LINES_FOR_VARIETY = 1000
_MIN_SHARE_DISTINCT = 0.01


def split_fields(line: str, delimiter: str) -> list[str]:
    """Return the fields of a line, without their quotes and the spaces around them."""
    if len(line) > _SAMPLE_CHARACTERS:  # a shorter line cannot pass the limit on names
        require_length(line.count(delimiter))
    if '"' not in line:
        if delimiter == " ":
            return line.split()
        return [field.strip() for field in line.split(delimiter)]
    if delimiter == " ":
        line = line.strip()
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # an unclosed quote swallowed the line
        return [line]
    return [field.strip() for field in fields]


@dataclass
class TextTable:
    """A table whose header has been found, and whose rows are yet to be read."""

    header: list[str]  # one name for each field of a row
    header_line: int  # its number
    delimiter: str
    rows: Iterator[NumberedLine]
    sample: list[list[str]]  # the fields of the first rows, which `rows` still gives

    @classmethod
    def open(cls, path: Path, encoding: str | None = None, delimiter: str | None = None) -> Self:
        """Find the delimiter and the header. A header that is one field short gets "" first."""
        lines = _filled_lines(path, encoding)
        first_lines = _take_first_lines(lines)
        if len(first_lines) < _MIN_LINES:
            raise InputError("the table needs a header and at least one row.")
        delimiter = delimiter or _detect_delimiter([line for _, line in first_lines])
        fields = [split_fields(line, delimiter) for _, line in first_lines]
        width = _usual_width(fields[1:])

        n_titles = _count_titles(fields, width)
        header, *sample = fields[n_titles:]
        header_line, _ = first_lines[n_titles]
        rows: Iterator[NumberedLine] = chain(first_lines[n_titles + 1 :], lines)

        # Spreadsheets pad every line with the same empty columns.
        padding = min(map(_count_trailing_blanks, sample))
        if padding and not any(header[width - padding :]):
            width -= padding
            header = header[: len(header) - _count_trailing_blanks(header)]
            rows = _without_padding(rows, delimiter, padding)

        if len(header) == width - 1:  # as R writes it
            header = ["", *header]
        if len(header) != width:
            raise InputError(
                f"the header on line {header_line} has {len(header)} fields, "
                f"but the rows have {width}."
            )
        sample = [row[:width] for row in sample]
        return cls(header, header_line, delimiter, rows=rows, sample=sample)

    def fields(self, line_number: int, line: str) -> list[str]:
        """Return the fields of a row, which must be as many as the header has."""
        fields = split_fields(line, self.delimiter)
        if len(fields) != len(self.header):
            raise InputError(
                f"line {line_number} has {len(fields)} fields, but the table has "
                f"{len(self.header)} columns. The row is ragged, or the file is cut short."
            )
        return fields

    def whole_sample_rows(self) -> list[list[str]]:
        """Return the rows of the sample that are not ragged."""
        return [row for row in self.sample if len(row) == len(self.header)]

    def put_header_back(self) -> None:
        """Make the supposed header the first of `rows`, in a table that turns out to have none."""
        line = self.delimiter.join(_quoted(field, self.delimiter) for field in self.header)
        self.rows = chain([(self.header_line, line)], self.rows)


def _quoted(field: str, delimiter: str) -> str:
    """Return a field as a table has it: in quotes, if it holds the delimiter or a quote."""
    if delimiter not in field and '"' not in field:
        return field
    return '"' + field.replace('"', '""') + '"'


def require_variety(lines: list[NumberedLine]) -> None:
    """Refuse a long run of lines that are nearly all the same."""
    if len(lines) <= _MIN_LINES_FOR_VARIETY:
        return
    if len({line for _, line in lines}) < _MIN_SHARE_DISTINCT * len(lines):
        first_number, _ = lines[0]
        raise InputError(
            f"from line {first_number} on, the same few rows repeat. This is not a table of counts."
        )


def _filled_lines(path: Path, encoding: str | None) -> Iterator[NumberedLine]:
    """Yield the lines that are not blank, joined where a quoted field goes on over several.

    A quote that is never closed joins nothing.
    """
    lines = enumerate(text_lines(path, encoding), 1)
    ahead: deque[NumberedLine] = deque()  # read in the search for a closing quote
    while True:
        numbered_line = ahead.popleft() if ahead else next(lines, None)
        if numbered_line is None:
            return
        number, line = numbered_line
        if '"' in line and _leaves_a_field_open(line):
            n_wanted = _MAX_QUOTED_LINES if len(line) < _LONG_LINE else _MAX_QUOTED_LONG_LINES
            ahead.extend(islice(lines, max(n_wanted - len(ahead), 0)))
            rest = _take_rest_of_field(ahead)
            if rest:  # the joined line is looked at again, as it may open another field
                ahead.appendleft((number, "\n".join([line, *rest])))
                continue
        if CONTENT.search(line):
            yield numbered_line


def _leaves_a_field_open(line: str) -> bool:
    """Tell whether a line ends within a quoted field."""
    return line.count('"') % 2 == 1 and _OPENS_FIELD.search(line) is not None


def _take_rest_of_field(ahead: deque[NumberedLine]) -> list[str]:
    """Remove and return the lines up to the next lone quote, provided that it closes a field."""
    lines = [line for _, line in ahead]
    for n_lines, line in enumerate(lines, 1):
        if '"' not in line.replace('""', ""):
            continue
        if not _CLOSES_FIELD.match(line):
            return []
        for _ in range(n_lines):
            ahead.popleft()
        return lines[:n_lines]
    return []


def _take_first_lines(lines: Iterator[NumberedLine]) -> list[NumberedLine]:
    """Take enough lines to judge the table by. Comments, which may be dozens, do not count."""
    taken = []
    n_characters = 0
    n_uncommented = 0
    for number, line in islice(lines, _MAX_COMMENT_LINES + _SAMPLE_LINES):
        taken.append((number, line))
        n_characters += len(line)
        if not line.startswith("#"):
            n_uncommented += 1
        is_large = n_characters > _SAMPLE_CHARACTERS and len(taken) >= _MIN_SAMPLE_LINES
        if n_uncommented >= _SAMPLE_LINES or is_large:
            break

    # If all lines begin with #, none counts as a comment.
    n_leading_comments = next(
        (place for place, (_, line) in enumerate(taken) if not line.startswith("#")), 0
    )
    taken = taken[max(n_leading_comments - 1, 0) :]  # the last of them may be the header
    while len(taken) > 1 and _EXCEL_HINT.fullmatch(taken[0][1]):
        del taken[0]
    return taken


def _detect_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that splits the lines, on ever weaker evidence."""

    def splits(line: str, delimiter: str) -> bool:
        """Tell whether the delimiter gives the line more than one field."""
        return len(split_fields(line, delimiter)) > 1

    # 1. Most tables: it splits the lines at both ends. A space would split any title, too.
    at_both_ends = lines[:_LINES_AT_EACH_END] + lines[-_LINES_AT_EACH_END:]
    for delimiter in "\t;,|":
        if all(splits(line, delimiter) for line in at_both_ends):
            return delimiter
    # 2. A table under a title such as "Exported on 3 May": it splits most of the last lines.
    last_lines = lines[-_LAST_LINES:]
    for delimiter in _DELIMITERS:
        unsplit = [line for line in last_lines if not splits(line, delimiter)]
        are_few = len(unsplit) <= min(_MAX_ODD_LINES, len(last_lines) / 2)
        if are_few and splits(lines[-1], delimiter):
            return delimiter
    # 3. A table of one column, or a damaged one: whichever the first line has, or else a comma.
    return next((delimiter for delimiter in "\t;," if delimiter in lines[0]), ",")


def _usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of fields, and in a tie the largest."""
    n_rows_of_width = Counter(map(len, rows))
    return max(n_rows_of_width, key=lambda width: (n_rows_of_width[width], width))


def _count_titles(rows: list[list[str]], width: int) -> int:
    """Return how many lines stand above the header. A header and one row are always left."""
    max_titles = len(rows) - _MIN_LINES
    for place in range(max_titles):
        if not _is_title(rows[place], rows[place + 1], width):
            return place
    return max_titles


def _is_title(fields: list[str], next_fields: list[str], width: int) -> bool:
    """Tell whether a line is a title or a comment, in a table of `width` columns."""
    # "# Program: featureCounts". One of the table's width, as "#gene,a,b", is its header.
    if fields[0].startswith("#") and len(fields) != width:
        return True
    if _is_cut_header(fields, width):
        return False
    # "Liver counts". A line that is only one field short is a header as R writes it.
    if len(fields) < width - 1:
        return True

    # "Liver counts,,,", which a spreadsheet has padded to the table's width.
    if not fields[0] or any(fields[1:]):
        return False
    n_filled_below = len(next_fields) - next_fields.count("")
    if n_filled_below > 2:  # as in "gene,a,b", which can be the header
        return True
    # Over two columns, a bare "cell_type" is R's short header, and only "Labels," is a title.
    return len(fields) == 2 and all(next_fields)


def _is_cut_header(fields: list[str], width: int) -> bool:
    """Tell whether a line is numbered names, as "cell1,cell2,cell3", for at least half the columns.

    If such a line is too short, it is a damaged header, which must be reported and not skipped.
    """
    return len(fields) >= width / 2 and all(field[-1:].isdigit() for field in fields)


def _count_trailing_blanks(fields: list[str]) -> int:
    """Return the number of empty fields after the last filled one, or 0 if none is filled."""
    return next((count for count, field in enumerate(reversed(fields)) if field), 0)


def _without_padding(
    rows: Iterable[NumberedLine], delimiter: str, n_columns: int
) -> Iterator[NumberedLine]:
    """Yield each row without its last `n_columns`, if they are empty."""
    for number, line in rows:
        rest, *padding = line.rsplit(delimiter, n_columns)
        is_padded = len(padding) == n_columns and not any(field.strip(' "') for field in padding)
        yield number, rest if is_padded else line
