"""Tables with a field for every gene in every cell, streamed into a sparse matrix.

Columns of text may stand anywhere among the numbers. A *place* is a column's position in the file.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import (
    MAX_VALUE,
    Counts,
    ReadOptions,
    compact,
    excerpt,
    named,
    numbered,
    stack_rows,
)
from rmtspca.io.cleaning.spatial import has_views
from rmtspca.io.formats.dense_layout import (
    ensure_header,
    find_text_columns,
    is_text,
    take_text_rows,
)
from rmtspca.io.limits import BYTES_PER_SPARSE_VALUE, require_shape, require_values
from rmtspca.io.names import Column, are_values, could_name_rows, name_table
from rmtspca.io.numbers import NumberReader, is_number
from rmtspca.io.orientation import orientation_of, oriented
from rmtspca.io.text import NumberedLine, TextTable, require_variety
from rmtspca.linalg.matrices import Array, Matrix

# A block of lines is dense until it has been parsed, and ends at either of these.
_BLOCK_FIELDS = 2**22
_BLOCK_LINES = 50_000
# More than any genome has genes: if so many rows do not show the orientation, the rest will not.
_ROWS_TO_JUDGE = 100_000
_UNKNOWN_LINE = 0  # the line number of a field in a column of text, which keeps none


def read_dense_table(table: TextTable, options: ReadOptions) -> Counts:
    """Read a table of cells × genes or genes × cells."""
    if has_views(table.header):
        options = _options_for_imaging(table, options)
    ensure_header(table)
    reader = _DenseReader(table, options)
    block_lines = max(1, min(_BLOCK_LINES, _BLOCK_FIELDS // len(table.header)))
    while lines := list(islice(table.rows, block_lines)):
        reader.add(lines)
    return reader.finish()


def _options_for_imaging(table: TextTable, options: ReadOptions) -> ReadOptions:
    """Return the options for a table whose rows are cells that numbers identify.

    Those numbers are read with the counts, and `cleaning/spatial.py` takes them out again.
    """
    options = replace(options, orientation=options.orientation or "cells_by_genes")
    starts_with_ids = table.header[0] and not is_text([row[0] for row in table.sample])
    return replace(options, row_names=False) if starts_with_ids else options


class _DenseReader:
    """Collects the rows of a table block by block: its numbers as a sparse matrix, and its text."""

    def __init__(self, table: TextTable, options: ReadOptions) -> None:
        self._table = table
        self._options = options
        self._numbers = NumberReader(table.delimiter, options.decimal)
        self._text_rows = take_text_rows(table)
        self._text_columns: dict[int, list[str]] = {
            place: [] for place in find_text_columns(table, options.row_names)
        }
        all_places = range(len(table.header))
        self._number_places = [place for place in all_places if place not in self._text_columns]
        if not self._number_places and len(table.header) == 1:
            raise InputError("the table has one column only. Set `delimiter`.")
        self._blocks: list[Matrix] = []
        self._n_rows = 0
        self._n_nonzeros = 0

    def add(self, lines: list[NumberedLine]) -> None:
        """Read a block of lines, and stop as soon as it is clear that the table cannot be used."""
        values = self._read_quickly(lines)
        if values is None:
            values = self._read_field_by_field(lines)
        block = compact(values)
        self._blocks.append(block)
        n_rows_before = self._n_rows
        self._n_rows += len(lines)
        self._n_nonzeros += block.nnz

        require_shape(self._n_rows, len(self._number_places))
        # The blocks are in memory already, and to stack them takes as much again.
        require_values(self._n_nonzeros, BYTES_PER_SPARSE_VALUE)
        if self._text_columns or has_views(self._table.header):  # rows with names must differ
            require_variety(lines)
        if n_rows_before < _ROWS_TO_JUDGE <= self._n_rows:  # this raises if it cannot be told
            orientation_of(self._row_table(), self._column_table(), self._options.orientation)

    def finish(self) -> Counts:
        """Return all that was read, as cells × genes."""
        if not self._n_rows:
            raise InputError("the table needs a header and at least one row.")
        matrix = stack_rows(self._blocks, len(self._number_places))
        self._blocks.clear()
        matrix = self._with_numeric_text_columns(matrix)
        self._numbers.refuse_ambiguous_marks()
        if not self._number_places:
            raise InputError(
                "no column holds numbers. "
                "If the fields are separated in another way, set `delimiter`."
            )
        rows = self._row_table()
        columns = self._column_table()
        for name, fields in self._text_rows.items():
            columns[name] = [fields[place] for place in self._number_places]
        _warn_of_annotation(rows, columns)
        return oriented(matrix, rows, columns, self._options.orientation)

    def _read_quickly(self, lines: list[NumberedLine]) -> Array | None:
        """Return the numbers and keep the text, if that is all at the start of each line.

        Returns None, having kept nothing, if the lines need a closer look.
        """
        n_texts = len(self._text_columns)
        if list(self._text_columns) != list(range(n_texts)) or not self._number_places:
            return None
        # Each line becomes its fields of text, and then one string with all of its numbers.
        pieces = [line.split(self._table.delimiter, n_texts) for _, line in lines]
        if any(len(piece) <= n_texts for piece in pieces):
            return None
        texts = [[piece[place].strip() for piece in pieces] for place in range(n_texts)]
        if not all(_is_whole_field(text) for column in texts for text in column):
            return None
        values = self._numbers.read_lines(
            line_numbers=[number for number, _ in lines],
            lines=[piece[-1] for piece in pieces],
            width=len(self._number_places),
        )
        if values is not None:
            for place, column in enumerate(texts):
                self._text_columns[place] += [text.strip('"').strip() for text in column]
        return values

    def _read_field_by_field(self, lines: list[NumberedLine]) -> Array:
        """Return the numbers and keep the text, or raise an error that names a faulty field."""
        rows = {number: self._table.fields(number, line) for number, line in lines}
        for place, texts in self._text_columns.items():
            texts += [row[place] for row in rows.values()]
        return np.array([self._read_row(number, row) for number, row in rows.items()], np.float32)

    def _read_row(self, line_number: int, row: list[str]) -> list[float]:
        """Return the numbers in a row. Counts repeat, so each distinct field is parsed once."""
        fields = [row[place] for place in self._number_places]
        value_of = {
            field: self._numbers.read_field(line_number, field) for field in dict.fromkeys(fields)
        }
        for field, value in value_of.items():
            if abs(value) < MAX_VALUE:  # which NaN is not
                continue
            heading = self._table.header[self._number_places[fields.index(field)]]
            cause = (
                f"{excerpt(field)!r} is not a finite number" if field else "the value is missing"
            )
            raise InputError(f"line {line_number}, column {heading!r}: {cause}.")
        return [value_of[field] for field in fields]

    def _with_numeric_text_columns(self, matrix: Matrix) -> Matrix:
        """Put back the columns that were read as text for their heading, and hold only numbers.

        Whether they are annotation is judged later, by their values. The first column stays text,
        since numbers there may name the rows.
        """
        places = [
            place
            for place, texts in self._text_columns.items()
            if place > 0 and all(map(is_number, set(texts)))
        ]
        if not places:
            return matrix
        # A reader of their own, as the marks in a length or a mean say nothing of the counts'.
        numbers = NumberReader(self._table.delimiter, self._options.decimal)
        columns = []
        for place in places:
            texts = self._text_columns.pop(place)
            columns.append([numbers.read_field(_UNKNOWN_LINE, text) for text in texts])
        matrix = sparse.hstack([matrix, compact(np.array(columns).T)], format="csr")
        places_in_matrix = self._number_places + places
        self._number_places = sorted(places_in_matrix)
        return matrix[:, np.argsort(places_in_matrix)]

    def _column_table(self) -> pd.DataFrame:
        """Return an empty table that is indexed by the headings of the numbers."""
        return named([self._table.header[place] for place in self._number_places])

    def _row_table(self) -> pd.DataFrame:
        """Return the columns of text, indexed by the one that names the rows, or else numbered."""
        header = self._table.header
        row_names = self._options.row_names
        columns = [Column(header[place], texts) for place, texts in self._text_columns.items()]
        if not columns or (
            row_names is False and not any(could_name_rows(column.values) for column in columns)
        ):
            return pd.DataFrame(dict(columns), numbered("row", self._n_rows))
        rows = name_table(columns, first_has_names=bool(row_names))
        if row_names is None and header[0] and are_values(list(rows.index)):
            raise InputError(
                f"the first column, {header[0]!r}, holds repeated numbers. Set `row_names` to "
                "false if they are counts, or to true if they are names."
            )
        if not any(rows.index):
            raise InputError("the first column is empty. It should name the rows.")
        return rows


def _is_whole_field(text: str) -> bool:
    """Tell whether text has no quote, or just one at each end, so that no split has cut it."""
    if '"' not in text:
        return True
    return text.count('"') == 2 and text.startswith('"') and text.endswith('"')


def _warn_of_annotation(rows: pd.DataFrame, columns: pd.DataFrame) -> None:
    """Name the lines of text that were set beside the matrix, if there are any."""
    headings = [*rows.columns, *columns.columns]
    if not headings:
        return
    notice = f"Left out of the matrix, as annotation: {', '.join(map(repr, headings))}."
    if rows.attrs.get("heading"):
        notice = f"The rows are named by {rows.attrs['heading']!r}. {notice}"
    warn(notice)
