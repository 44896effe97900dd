"""Tables with one row for each count of a gene in a cell, as UMI-tools and Stereo-seq write them."""

import re
from dataclasses import dataclass
from itertools import chain, islice
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, ReadOptions, named
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.names import (
    CELL_HEADING,
    GENE_ID_HEADING,
    MISSING,
    SYMBOL_HEADING,
    bare,
    kind_of_names,
)
from rmtspca.io.numbers import NumberReader, is_number
from rmtspca.io.text import TextTable, require_variety
from rmtspca.linalg.matrices import Array

_MOST_COLUMNS, _BLOCK_LINES = 20, 200_000
_COUNT = re.compile(
    r"(mid|umi|read|molecule|raw|n|num)?(counts?|umis?)|n|freq|values?|expr(ession)?|molecules"
)
_CELL = re.compile(rf"{CELL_HEADING.pattern}|(cell)?labels?|(spot|bin|bead)(ids?|barcodes?)?")
_PLACE = re.compile(r"(global|local)?[xy](global|local)?(px|coord|location|pos)?")
_NO_CELL = (
    "0",
    "0.0",
    "-1",
    "UNASSIGNED",
)  # where there are places, some of them lie outside every cell


@dataclass(frozen=True)
class LongLayout:
    """The places of the columns."""

    cell: tuple[int, ...]  # the id, and the field of view if ids start again in each
    gene: tuple[int, ...]  # the id, and the symbol if that is apart
    count: int
    has_places: bool = False
    has_header: bool = True

    @classmethod
    def of(cls, table: TextTable) -> Self | None:
        """None for a table of any other kind."""
        rows = [row for row in table.sample if len(row) == len(table.header)]
        if not 3 <= len(table.header) <= _MOST_COLUMNS or not rows:
            return None
        headings, columns = list(map(bare, table.header)), list(zip(*rows, strict=True))
        numeric = [sum(map(is_number, column)) > len(column) / 2 for column in columns]

        def headed(kind: re.Pattern[str]) -> list[int]:
            return [place for place, heading in enumerate(headings) if kind.fullmatch(heading)]

        texts = [place for place, is_numeric in enumerate(numeric) if not is_numeric]
        has_places, cells = len(headed(_PLACE)) >= 2, headed(_CELL)
        cells = cells or [place for place in texts if kind_of_names(columns[place]) == "cells"]
        genes = headed(GENE_ID_HEADING)[:1] + headed(SYMBOL_HEADING)[:1] or headed(
            re.compile("target")
        )
        counts = [place for place in headed(_COUNT) if numeric[place]]
        numbers = [
            place
            for place, is_numeric in enumerate(numeric)
            if is_numeric and (place or headings[0])
        ]
        if (
            len(numbers) == 1 and len(texts) == 2 and len(cells) == 1 and cells[0] in texts
        ):  # whatever its headings
            genes, counts = [place for place in texts if place not in cells], numbers
        if not genes or not (cells or has_places) or not (counts or has_places):
            return None
        if not cells:
            raise InputError(
                "this table gives counts by gene and place, and names no cells. First bin the places or segment the "
                "cells, and give the result a column such as CellID."
            )
        if not counts:
            raise InputError(
                "this table lists single molecules. Give the table of cells × genes that was made from it."
            )
        has_header = not is_number(table.header[counts[0]])
        return cls(
            (cells[0], *headed(re.compile("fov"))[:1]),
            tuple(genes),
            counts[0],
            has_places,
            has_header,
        )


def read_long_table(table: TextTable, layout: LongLayout, options: ReadOptions) -> Counts:
    """Rows of the same cell and gene are added up as they come, so memory follows the counts and not the file."""
    first = [] if layout.has_header else [(table.header_line, table.delimiter.join(table.header))]
    rows, numbers = chain(first, table.rows), NumberReader(table.delimiter, options.decimal)
    cells, genes, symbols = dict[str, int](), dict[str, int](), dict[int, str]()
    matrix, waiting = (
        sparse.csr_matrix((0, 0), dtype=np.float32),
        list[tuple[Array, Array, Array]](),
    )
    while lines := list(islice(rows, _BLOCK_LINES)):
        require_variety(lines)
        columns = _columns(table, lines)
        ids = columns[layout.cell[0]]
        if len(layout.cell) > 1:
            ids = [
                f"{cell}_{view}" if cell not in _NO_CELL else cell
                for cell, view in zip(ids, columns[layout.cell[1]], strict=True)
            ]
        gene_codes = _coded(columns[layout.gene[0]], genes)
        symbols |= {
            int(gene_codes[row]): columns[layout.gene[-1]][row].strip()
            for row in np.unique(gene_codes, return_index=True)[1]
        }
        waiting.append(
            (_values(columns[layout.count], lines, numbers), _coded(ids, cells), gene_codes)
        )
        require_shape(len(cells), len(genes))
        if len(waiting) * _BLOCK_LINES > matrix.nnz / 4:
            matrix = _added(matrix, waiting, (len(cells), len(genes)))
    matrix = _added(matrix, waiting, (len(cells), len(genes)))
    numbers.refuse_ambiguous_marks()

    if list(genes) == [""]:
        raise InputError(f"the column of genes, {table.header[layout.gene[0]]!r}, is empty.")
    is_cell = ~pd.Index(cells).isin([*MISSING, *_NO_CELL * layout.has_places])
    left_out = (
        ""
        if is_cell.all()
        else f" Left out {matrix[~is_cell].sum():,.0f} counts that lie in no cell."
    )
    used = [
        repr(table.header[place]) if layout.has_header else f"column {place + 1}"
        for place in (layout.cell[0], layout.gene[-1], layout.count)
    ]
    warn(
        "This is a long table, with cells in {}, genes in {} and counts in {}.".format(*used)
        + left_out
    )
    gene_table = named(
        [
            symbols[code] if symbols[code] not in MISSING[:2] else name
            for name, code in genes.items()
        ]
    )
    gene_table = gene_table.assign(gene_ids=list(genes)) if len(layout.gene) > 1 else gene_table
    return Counts(
        matrix if is_cell.all() else matrix[is_cell], named(list(cells))[is_cell], gene_table
    )


def _columns(table: TextTable, lines: list[tuple[int, str]]) -> list[list[str]]:
    width, delimiter = len(table.header), table.delimiter
    text = delimiter.join(line for _, line in lines)
    if (
        '"' in text
        or delimiter == " "
        or any(line.count(delimiter) != width - 1 for _, line in lines)
    ):
        fields = list(chain.from_iterable(table.fields(*line) for line in lines))
    else:
        fields = text.split(delimiter)
    return [fields[place::width] for place in range(width)]


def _coded(names: list[str], known: dict[str, int]) -> Array:
    codes, distinct = pd.factorize(np.array(names, dtype=object))
    return np.array([known.setdefault(name.strip(), len(known)) for name in distinct], np.int32)[
        codes
    ]


def _values(fields: list[str], lines: list[tuple[int, str]], numbers: NumberReader) -> Array:
    codes, distinct = pd.factorize(np.array(fields, dtype=object))
    found = [lines[row][0] for row in np.unique(codes, return_index=True)[1]]
    values = [
        numbers.field(number, field.strip()) for number, field in zip(found, distinct, strict=True)
    ]
    for number, field, value in zip(found, distinct, values, strict=True):
        if not 0 <= value < 3e38:
            raise InputError(f"line {number}: {field[:40]!r} is not a count.")
    return np.array(values, np.float32)[codes]


def _added(
    matrix: sparse.csr_matrix, waiting: list[tuple[Array, Array, Array]], shape: tuple[int, int]
) -> sparse.csr_matrix:
    """Empties `waiting`."""
    if not waiting:
        return matrix
    require_values(matrix.nnz, 16)
    values, cells, genes = map(np.concatenate, zip(*waiting, strict=True))
    waiting.clear()
    matrix.resize(shape)
    return matrix + sparse.csr_matrix((values, (cells, genes)), shape)
