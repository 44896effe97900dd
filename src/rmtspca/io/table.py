"""Dense count tables in CSV or TSV, streamed into a sparse matrix. Columns of text may stand anywhere."""

from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, ReadOptions, compact, named, numbered, stack_rows
from rmtspca.io.cleaning.annotations import SUSPECT_HEADING
from rmtspca.io.folders import COUNT_COLUMNS, read_cell_files
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.long_table import LongLayout, read_long_table
from rmtspca.io.names import (
    GENE_ID,
    MISSING,
    are_values,
    bare,
    could_name_rows,
    form_of,
    is_name_heading,
    name_table,
    usual_form,
)
from rmtspca.io.numbers import NumberReader, is_number
from rmtspca.io.orientation import orientation_of, oriented
from rmtspca.io.spatial import has_views
from rmtspca.io.text import TextTable, require_variety
from rmtspca.linalg.matrices import Array, Matrix

_BLOCK_FIELDS = 2**22
_BLOCK_LINES = 50_000
_ROWS_TO_JUDGE = (
    100_000  # more than any genome has genes, so what these do not show, the rest will not
)
Line = tuple[int, str]


def read_table(path: Path, options: ReadOptions) -> Counts:
    table = TextTable.open(path, options.encoding, options.delimiter)
    if set(table.header) & set(COUNT_COLUMNS) and {"tpm"} & set(map(bare, table.header)):
        return read_cell_files({path: path.name.partition(".")[0]}, options)
    if len(table.sample) > 1 and not any(
        map(is_number, table.sample[0])
    ):  # the first line may only head groups
        below = replace(
            table, header=table.sample[0], sample=table.sample[1:], rows=islice(table.rows, 1, None)
        )
        if layout := LongLayout.of(below):
            return read_long_table(below, layout, options)
    if layout := LongLayout.of(table):
        return read_long_table(table, layout, options)
    if has_views(table.header):  # the ids are numbers, and are taken out of the matrix later
        is_numeric = table.header[0] and not _is_text([row[0] for row in table.sample])
        options = replace(options, orientation=options.orientation or "cells_by_genes")
        options = replace(options, row_names=False) if is_numeric else options
    reader = _TableReader(_with_header(table), options)
    while lines := list(
        islice(table.rows, max(1, min(_BLOCK_LINES, _BLOCK_FIELDS // len(table.header))))
    ):
        reader.add(lines)
    return reader.finish()


def _with_header(table: TextTable) -> TextTable:
    """HTSeq writes no header, so its cells are numbered. Any other table must have one."""
    first = table.header[0]
    if all(map(is_number, table.header[1:])) and (GENE_ID.match(first) or first == "N_unmapped"):
        warn("The table has no header, so its columns are numbered as cells.")
        table.rows = chain([(table.header_line, table.delimiter.join(table.header))], table.rows)
        table.header = ["gene", *numbered("cell", len(table.header) - 1)]
    elif are_values(table.header[1:]):
        raise InputError(
            "the first line holds numbers, not names. Add a header that names the columns."
        )
    return table


class _TableReader:
    def __init__(self, table: TextTable, options: ReadOptions) -> None:
        self._table, self._options, self._numbers = (
            table,
            options,
            NumberReader(table.delimiter, options.decimal),
        )
        self._column_notes = self._rows_of_text()
        self._texts: dict[int, list[str]] = {place: [] for place in self._set_aside()}
        self._places = [place for place in range(len(table.header)) if place not in self._texts]
        if not self._places and len(self._texts) < 2:
            raise InputError("the table has one column only. Set `delimiter`.")
        self._blocks: list[Matrix] = []
        self._n_rows = self._n_values = 0

    def _rows_of_text(self) -> dict[str, list[str]]:
        """Lines under the header that describe the columns, as a row of cell types does."""
        table, notes = self._table, dict[str, list[str]]()
        shares = [
            np.mean(
                [field not in MISSING and not is_number(field) for field in row[1:200]] or [False]
            )
            for row in table.sample
        ]
        count = next((place for place, share in enumerate(shares) if share < 0.8), 0)
        for _ in range(count if len(table.header) > 3 else 0):
            row = table.fields(*next(table.rows))
            if (
                len(set(table.header)) <= len(row) / 2 < len(set(row))
            ):  # the first line only heads groups of columns
                table.header, row = row, table.header
            notes[row[0] or f"line_{len(notes) + 2}"] = row
            del table.sample[0]
        return notes

    def _set_aside(self) -> list[int]:
        """The columns of text, and those whose heading says that they may turn out to be."""
        header, rows = (
            self._table.header,
            [row for row in self._table.sample if len(row) == len(self._table.header)],
        )
        not_numbers = {field for field in set(chain.from_iterable(rows)) if not is_number(field)}
        places = {place for row in rows for place, field in enumerate(row) if field in not_numbers}
        sampled = {place: [row[place] for row in rows] for place in places}
        form = usual_form(header)
        aside = {
            place
            for place, values in sampled.items()
            if _is_text(values) and form_of(header[place]) != form
        }
        aside |= {
            place
            for place, name in enumerate(header)
            if SUSPECT_HEADING.fullmatch(bare(name)) and form_of(name) != form
        }
        has_other_names = any(could_name_rows(sampled.get(place, [])) for place in aside - {0})
        is_first_counts = (
            has_other_names
            and not is_name_heading(header[0])
            and not _is_text(sampled.get(0, ["0"]))
        )
        if self._options.row_names is False:
            return sorted(aside - {0})
        return sorted(aside if is_first_counts and not self._options.row_names else aside | {0})

    def add(self, lines: list[Line]) -> None:
        values = self._plain(lines)
        if values is None:
            rows = [self._table.fields(number, line) for number, line in lines]
            values = np.array(
                [self._values(number, row) for (number, _), row in zip(lines, rows, strict=True)],
                np.float32,
            )
            for place, texts in self._texts.items():
                texts += [row[place] for row in rows]
        self._blocks.append(compact(values))
        is_long = self._n_rows < _ROWS_TO_JUDGE <= self._n_rows + len(lines)
        self._n_rows, self._n_values = (
            self._n_rows + len(lines),
            self._n_values + self._blocks[-1].nnz,
        )
        require_shape(self._n_rows, len(self._places))
        require_values(self._n_values, 8)  # joining the blocks takes as much again as they hold
        if self._texts or has_views(self._table.header):
            require_variety(lines)
        if is_long:
            orientation_of(
                self._row_table(),
                named([self._table.header[place] for place in self._places]),
                self._options.orientation,
            )

    def _plain(self, lines: list[Line]) -> Array | None:
        """The quick way, for lines whose text is all at the start and holds no delimiter."""
        count, delimiter = len(self._texts), self._table.delimiter
        if list(self._texts) != list(range(count)) or not self._places:
            return None
        parts = [line.split(delimiter, count) for _, line in lines]
        if any(len(part) <= count for part in parts):
            return None
        texts = [[part[place].strip() for part in parts] for place in range(count)]
        if not all(
            text.count('"') == 2 * (text[:1] == text[-1:] == '"')
            for column in texts
            for text in column
        ):
            return None
        values = self._numbers.plain_lines(
            [number for number, _ in lines], [part[-1] for part in parts], len(self._places)
        )
        for place, column in enumerate(texts if values is not None else []):
            self._texts[place] += [text.strip('"').strip() for text in column]
        return values

    def _values(self, number: int, row: list[str]) -> list[float]:
        fields = [row[place] for place in self._places]
        parsed = {field: self._numbers.field(number, field) for field in dict.fromkeys(fields)}
        for field, value in parsed.items():
            if not abs(value) < 3e38:
                cause = (
                    f"{field[:40]!r} is not a finite number" if field else "the value is missing"
                )
                raise InputError(
                    f"line {number}, column {self._table.header[self._places[fields.index(field)]]!r}: {cause}."
                )
        return [parsed[field] for field in fields]

    def _row_table(self) -> pd.DataFrame:
        header, columns = (
            self._table.header,
            [(self._table.header[place], texts) for place, texts in self._texts.items()],
        )
        if (
            self._options.row_names is False
            and not any(could_name_rows(texts) for _, texts in columns)
        ) or not columns:
            return pd.DataFrame(dict(columns), numbered("row", self._n_rows))
        rows = name_table(columns, first_names=bool(self._options.row_names))
        if self._options.row_names is None and header[0] and are_values(list(rows.index)):
            raise InputError(
                f"the first column, {header[0]!r}, holds repeated numbers. Set `row_names` to false if "
                "they are counts, or to true if they are names."
            )
        if not any(rows.index):
            raise InputError("the first column is empty. It should name the rows.")
        return rows

    def finish(self) -> Counts:
        if not self._n_rows:
            raise InputError("the table needs a header and at least one row.")
        matrix, header = stack_rows(self._blocks, len(self._places)), self._table.header
        self._blocks.clear()
        # A column that was set aside for its heading alone goes back, to be judged by its values.
        numeric = [
            place
            for place, texts in self._texts.items()
            if place and all(map(is_number, set(texts)))
        ]
        if numeric:
            reader = NumberReader(self._table.delimiter, self._options.decimal)
            columns = [
                [reader.field(0, text) for text in self._texts.pop(place)] for place in numeric
            ]
            matrix = sparse.hstack([matrix, compact(np.array(columns).T)], format="csr")
            matrix, self._places = (
                matrix[:, np.argsort(self._places + numeric)],
                sorted(self._places + numeric),
            )
        self._numbers.refuse_ambiguous_marks()
        if not self._places:
            raise InputError(
                "no column holds numbers. If the fields are separated in another way, set `delimiter`."
            )
        rows, columns = self._row_table(), named([header[place] for place in self._places])
        for name, fields in self._column_notes.items():
            columns[name] = [fields[place] for place in self._places]
        if kept := [*rows.columns, *columns.columns]:
            source = (
                f"The rows are named by {rows.attrs['heading']!r}. "
                if rows.attrs.get("heading")
                else ""
            )
            warn(f"{source}Left out of the matrix, as annotation: {', '.join(map(repr, kept))}.")
        return oriented(matrix, rows, columns, self._options.orientation)


def _is_text(values: list[str]) -> bool:
    """Mostly words, or else wholly blank. A stray word among numbers is a fault, and is reported as one."""
    filled = [value for value in values if value not in MISSING]
    return sum(not is_number(value) for value in filled) > len(filled) / 2 or not any(values)
