"""Telling which kind of table a text file holds: one cell's, a long one or a dense one.

A *long* table has a row for each count, and a *dense* one a field for every gene in every cell.
"""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from rmtspca.io.base import Counts, ReadOptions
from rmtspca.io.formats.cell_files import is_header_of_one_cell, read_cell_files
from rmtspca.io.formats.dense_table import read_dense_table
from rmtspca.io.formats.long_table import find_long_layout, read_long_table
from rmtspca.io.names import form_of, usual_form
from rmtspca.io.numbers import is_number
from rmtspca.io.text import TextTable


def read_text_counts(path: Path, options: ReadOptions) -> Counts:
    """Read a table of counts in CSV, TSV or any other delimited text."""
    table = TextTable.open(path, options.encoding, options.delimiter)
    if is_header_of_one_cell(table.header):
        cell_name = path.name.partition(".")[0]
        return read_cell_files({path: cell_name}, options)

    readings = [table]
    if _could_first_row_be_header(table):  # under a line that heads groups of columns
        readings.insert(0, _with_first_row_as_header(table))
    for reading in readings:
        layout = find_long_layout(reading)
        if layout:
            return read_long_table(reading, layout, options)
    return read_dense_table(table, options)


def _could_first_row_be_header(table: TextTable) -> bool:
    """Tell whether the first row has no number, and no name that is like those below it."""
    first, *others = table.sample
    if not others or any(map(is_number, first)):
        return False
    forms_below = [usual_form(column) for column in zip(*others, strict=False)]
    return all(form_of(field) != form for field, form in zip(first, forms_below, strict=False))


def _with_first_row_as_header(table: TextTable) -> TextTable:
    """Return another reading of the table. Both draw on the same rows, so only one can be read."""
    header, *sample = table.sample
    return replace(table, header=header, sample=sample, rows=islice(table.rows, 1, None))
