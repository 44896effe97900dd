"""What the first lines of a dense table show: its header, and its rows and columns of text."""

from itertools import chain

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import numbered
from rmtspca.io.cleaning.annotations import SUSPECT_HEADING
from rmtspca.io.names import (
    GENE_ID,
    MISSING,
    are_values,
    bare,
    could_name_rows,
    form_of,
    is_name_heading,
    usual_form,
)
from rmtspca.io.numbers import is_number
from rmtspca.io.text import TextTable

_FIELDS_JUDGED = 200  # at the start of a row, to tell whether it is text
_MIN_SHARE_OF_WORDS = 0.8  # among them; a row of cell types may have a few blanks or numbers
_MIN_COLUMNS_FOR_TEXT_ROWS = 4  # in a narrower table, a row of words may as well be a fault


def ensure_header(table: TextTable) -> None:
    """Give numbers as a header to a table from HTSeq or STAR. Refuse any other without one."""
    first, *others = table.header
    starts_as_a_gene = GENE_ID.match(first) or first == "N_unmapped"  # STAR's first line
    if starts_as_a_gene and all(map(is_number, others)):
        warn("The table has no header, so its columns are numbered as cells.")
        table.put_header_back()
        table.header = ["gene", *numbered("cell", len(others))]
    elif are_values(others):
        raise InputError(
            "the first line holds numbers, not names. Add a header that names the columns."
        )


def take_text_rows(table: TextTable) -> dict[str, list[str]]:
    """Remove the rows under the header that describe the columns, as a row of cell types does.

    Returns the fields of each, by its name. If such a row turns out to be the true header, it
    changes places with the table's.
    """
    if len(table.header) < _MIN_COLUMNS_FOR_TEXT_ROWS:
        return {}
    # If the whole sample is words, none of it is taken.
    n_text_rows = next((place for place, row in enumerate(table.sample) if not _is_words(row)), 0)
    text_rows: dict[str, list[str]] = {}
    for _ in range(n_text_rows):
        line_number, line = next(table.rows)
        row = table.fields(line_number, line)
        del table.sample[0]
        # "group,T,T,B,B" over "gene,c1,c2,c3,c4": the second line is the header.
        if _is_mostly_distinct(row) and not _is_mostly_distinct(table.header):
            table.header, row = row, table.header
        text_rows[row[0] or f"line_{line_number}"] = row
    return text_rows


def find_text_columns(table: TextTable, row_names: bool | None) -> list[int]:
    """Return the places of the columns that are to be read as text.

    They are the row names, the columns of words, and those whose heading is suspect, since words
    may come further down, as X does among chromosomes. `row_names` is the user's option.
    """
    header = table.header
    samples = _columns_with_words(table.whole_sample_rows())
    places = {place for place, sample in samples.items() if is_text(sample)}
    places |= {place for place, name in enumerate(header) if SUSPECT_HEADING.fullmatch(bare(name))}
    # A column that is named as most are is a cell or a gene, and a word in it is a fault.
    form = usual_form(header)
    places = {place for place in places if form_of(header[place]) != form}

    if row_names is False:
        return sorted(places - {0})
    has_names_elsewhere = any(could_name_rows(samples.get(place, [])) for place in places - {0})
    could_first_be_names = is_name_heading(header[0]) or (0 in samples and is_text(samples[0]))
    # Unless another column names the rows, the first does, even if it holds numbers.
    if row_names or could_first_be_names or not has_names_elsewhere:
        places.add(0)
    return sorted(places)


def is_text(values: list[str]) -> bool:
    """Tell whether a column is mostly words, or wholly blank. A stray word is a fault instead."""
    filled = [value for value in values if value not in MISSING]
    words = [value for value in filled if not is_number(value)]
    return len(words) > len(filled) / 2 or not any(values)


def _is_mostly_distinct(fields: list[str]) -> bool:
    """Tell whether a line has over half as many different fields as it has fields."""
    return len(set(fields)) > len(fields) / 2


def _is_words(row: list[str]) -> bool:
    """Tell whether the fields after a row's name are nearly all words."""
    fields = row[1:_FIELDS_JUDGED]
    words = [field for field in fields if field not in MISSING and not is_number(field)]
    return len(words) > 0 and len(words) / len(fields) >= _MIN_SHARE_OF_WORDS


def _columns_with_words(rows: list[list[str]]) -> dict[int, list[str]]:
    """Return, by place, the fields of each column that has anything but numbers."""
    words = {field for field in set(chain.from_iterable(rows)) if not is_number(field)}
    places = {place for row in rows for place, field in enumerate(row) if field in words}
    return {place: [row[place] for row in rows] for place in places}
