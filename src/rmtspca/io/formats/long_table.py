"""Tables with one row for each count of a gene in a cell, as UMI-tools and Stereo-seq write."""

import re
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import MAX_VALUE, Counts, ReadOptions, excerpt, named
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
from rmtspca.io.text import NumberedLine, TextTable, require_variety
from rmtspca.linalg.matrices import Array, Matrix

_MIN_COLUMNS = 3  # the cell, the gene and the count
_MAX_COLUMNS = 20  # a wider table is taken for a dense one
_BLOCK_LINES = 200_000  # whose fields are held as text at one time
# Each sum copies the matrix, so lines wait until they are this share of its values.
_WAITING_SHARE = 0.25

# Headings, as `bare` leaves them.
# Such as "count", "UMIs" or Stereo-seq's "MIDCount".
_COUNT_HEADING = re.compile(
    r"(mid|umi|read|molecule|raw|n|num)?(counts?|umis?)|n|freq|values?|expr(ession)?|molecules"
)
# Those of cells, or such as "label", "spot_id" or "bead_barcode".
_CELL_OR_SPOT_HEADING = re.compile(
    rf"{CELL_HEADING.pattern}|(cell)?labels?|(spot|bin|bead)(ids?|barcodes?)?"
)
# Such as "x", "global_x" or "y_local_px".
_COORDINATE_HEADING = re.compile(r"(global|local)?[xy](global|local)?(px|coord|location|pos)?")
# In a table with coordinates, the ids of the molecules that lie outside every cell.
_BACKGROUND_IDS = ("0", "0.0", "-1", "UNASSIGNED")


@dataclass(frozen=True)
class LongLayout:
    """The position of each column that a long table needs."""

    cell: int
    view: int | None  # the field of view, if the cells' ids start again in each
    gene: int
    symbol: int | None  # if `gene` has ids, and the symbols are apart
    count: int
    has_coordinates: bool
    has_header: bool


def find_long_layout(table: TextTable) -> LongLayout | None:
    """Return where a long table has its cells, genes and counts, or None for any other table."""
    rows = table.whole_sample_rows()
    if not _MIN_COLUMNS <= len(table.header) <= _MAX_COLUMNS or not rows:
        return None
    headings = [bare(heading) for heading in table.header]
    samples = list(zip(*rows, strict=True))
    numeric = [place for place, sample in enumerate(samples) if _is_mostly_numbers(sample)]
    textual = [place for place in range(len(headings)) if place not in numeric]

    def headed(pattern: str | re.Pattern[str]) -> list[int]:
        """Return the positions of the columns whose heading matches."""
        return [place for place, heading in enumerate(headings) if re.fullmatch(pattern, heading)]

    cells = headed(_CELL_OR_SPOT_HEADING)
    if not cells:
        cells = [place for place in textual if kind_of_names(samples[place]) == "cells"]
    # The ids and then the symbols, of which either may be absent. CosMx calls its genes "target".
    genes = (headed(GENE_ID_HEADING)[:1] + headed(SYMBOL_HEADING)[:1]) or headed("target")
    counts = [place for place in headed(_COUNT_HEADING) if place in numeric]
    has_coordinates = len(headed(_COORDINATE_HEADING)) >= 2  # x and y

    # Rows such as "AAACCTGA-1,ACTB,12" are a long table, whatever the headings.
    # A first column without a heading only numbers the rows.
    measures = [place for place in numeric if place > 0 or headings[0]]
    other_texts = [place for place in textual if place not in cells]
    has_one_column_of_cells = len(cells) == 1 and cells[0] in textual
    if has_one_column_of_cells and len(other_texts) == 1 and len(measures) == 1:
        genes = other_texts
        counts = measures

    if not genes or not (has_coordinates or (cells and counts)):
        return None
    _require_cells_and_counts(cells, counts)
    return LongLayout(
        cell=cells[0],
        view=next(iter(headed("fov")), None),
        gene=genes[0],
        symbol=genes[-1] if len(genes) > 1 else None,
        count=counts[0],
        has_coordinates=has_coordinates,
        has_header=not is_number(table.header[counts[0]]),
    )


def _is_mostly_numbers(fields: tuple[str, ...]) -> bool:
    """Tell whether over half of the fields are numbers."""
    return len(list(filter(is_number, fields))) > len(fields) / 2


def _require_cells_and_counts(cell_columns: list[int], count_columns: list[int]) -> None:
    """Refuse a table of genes and coordinates that is not yet one of counts in cells."""
    if not cell_columns:
        raise InputError(
            "this table gives counts by gene and place, and names no cells. First bin the places "
            "or segment the cells, and give the result a column such as CellID."
        )
    if not count_columns:
        raise InputError(
            "this table lists single molecules. "
            "Give the table of cells × genes that was made from it."
        )


def read_long_table(table: TextTable, layout: LongLayout, options: ReadOptions) -> Counts:
    """Add up the rows of each cell and gene as they come, so that memory follows the counts."""
    if not layout.has_header:
        table.put_header_back()
    numbers = NumberReader(table.delimiter, options.decimal)
    tally = _Tally()
    while lines := list(islice(table.rows, _BLOCK_LINES)):
        require_variety(lines)
        columns = _split_into_columns(table, lines)
        tally.add(
            cells=_cell_ids(columns, layout),
            genes=columns[layout.gene],
            symbols=None if layout.symbol is None else columns[layout.symbol],
            values=_read_values(columns[layout.count], lines, numbers),
        )
    matrix = tally.sum_up()
    numbers.refuse_ambiguous_marks()
    if list(tally.genes) == [""]:
        raise InputError(f"the column of genes, {table.header[layout.gene]!r}, is empty.")

    cells = named(list(tally.cells))
    ids_of_no_cell = (MISSING + _BACKGROUND_IDS) if layout.has_coordinates else MISSING
    is_cell = ~cells.index.isin(ids_of_no_cell)
    notice = _describe_layout(table, layout)
    if not is_cell.all():
        notice += f" Left out {matrix[~is_cell].sum():,.0f} counts that lie in no cell."
        matrix = matrix[is_cell]
    warn(notice)
    counts = Counts(matrix, cells=cells[is_cell], genes=tally.gene_table())
    return _without_blank_gene(counts) if "" in counts.genes.index else counts


def _without_blank_gene(counts: Counts) -> Counts:
    """Leave out the lines that name no gene, as a total does, and the cells that had no others."""
    is_gene = counts.genes.index != ""
    of_genes = counts.matrix[:, is_gene]
    of_no_gene = counts.matrix[:, ~is_gene]
    is_cell = (of_genes.getnnz(axis=1) > 0) | (of_no_gene.getnnz(axis=1) == 0)
    warn(f"Left out {of_no_gene.sum():,.0f} counts on lines that name no gene.")
    return Counts(of_genes[is_cell], cells=counts.cells[is_cell], genes=counts.genes[is_gene])


class _Tally:
    """A sparse matrix of sums, which grows as new cells and genes appear."""

    def __init__(self) -> None:
        self.cells: dict[str, int] = {}  # the row of each
        self.genes: dict[str, int] = {}  # the column of each
        self._symbol_of_gene: dict[str, str] = {}
        self._matrix = sparse.csr_matrix((0, 0), dtype=np.float32)
        # The values, rows and columns of each block that is not in the matrix yet.
        self._waiting: list[tuple[Array, Array, Array]] = []

    def add(
        self, cells: list[str], genes: list[str], symbols: list[str] | None, values: Array
    ) -> None:
        """Add a block of counts, each with its cell, its gene and perhaps the gene's symbol."""
        rows = _encode(cells, self.cells)
        columns = _encode(genes, self.genes)
        if symbols is not None:
            _, first_of_each_gene = np.unique(columns, return_index=True)
            for line in first_of_each_gene:
                self._symbol_of_gene[genes[line].strip()] = symbols[line].strip()
        self._waiting.append((values, rows, columns))
        require_shape(len(self.cells), len(self.genes))
        if len(self._waiting) * _BLOCK_LINES > _WAITING_SHARE * self._matrix.nnz:
            self.sum_up()

    def sum_up(self) -> Matrix:
        """Add the waiting blocks to the matrix, and return it."""
        if self._waiting:
            require_values(self._matrix.nnz)
            values, rows, columns = map(np.concatenate, zip(*self._waiting, strict=True))
            self._waiting.clear()
            shape = (len(self.cells), len(self.genes))
            self._matrix.resize(shape)
            self._matrix = self._matrix + sparse.csr_matrix((values, (rows, columns)), shape)
        return self._matrix

    def gene_table(self) -> pd.DataFrame:
        """Return the genes, by symbol and with their ids if the table had both."""
        if not self._symbol_of_gene:
            return named(list(self.genes))
        names = []
        for gene in self.genes:
            symbol = self._symbol_of_gene[gene]
            names.append(gene if symbol in ("", "NA") else symbol)
        return named(names).assign(gene_ids=list(self.genes))


def _encode(names: list[str], code_of_name: dict[str, int]) -> Array:
    """Return the code of each name. A name that `code_of_name` lacks is added with the next one."""
    local_codes, distinct = pd.factorize(np.array(names, dtype=object))
    codes = [code_of_name.setdefault(name.strip(), len(code_of_name)) for name in distinct]
    return np.array(codes, np.int32)[local_codes]


def _split_into_columns(table: TextTable, lines: list[NumberedLine]) -> list[list[str]]:
    """Return the fields of a block by column. Plain lines are split all at once, for speed."""
    width = len(table.header)
    delimiter = table.delimiter
    text = delimiter.join(line for _, line in lines)
    is_plain = '"' not in text and delimiter != " "
    if is_plain and all(line.count(delimiter) == width - 1 for _, line in lines):
        fields = text.split(delimiter)
    else:
        fields = list(chain.from_iterable(table.fields(number, line) for number, line in lines))
    return [fields[place::width] for place in range(width)]


def _cell_ids(columns: list[list[str]], layout: LongLayout) -> list[str]:
    """Return the cell of each line, as "7_2" if it is in a field of view and is no background."""
    if layout.view is None:
        return columns[layout.cell]
    pairs = zip(columns[layout.cell], columns[layout.view], strict=True)
    ids_of_no_cell = {*MISSING, *_BACKGROUND_IDS}
    return [cell if cell.strip() in ids_of_no_cell else f"{cell}_{view}" for cell, view in pairs]


def _read_values(fields: list[str], lines: list[NumberedLine], numbers: NumberReader) -> Array:
    """Return the count on each line. Counts repeat, so each distinct field is parsed once."""
    codes, distinct = pd.factorize(np.array(fields, dtype=object))
    _, first_places = np.unique(codes, return_index=True)
    values = []
    for field, place in zip(distinct, first_places, strict=True):
        line_number, _ = lines[place]
        value = numbers.read_field(line_number, field.strip())
        if not 0 <= value < MAX_VALUE:
            raise InputError(f"line {line_number}: {excerpt(field)!r} is not a count.")
        values.append(value)
    return np.array(values, np.float32)[codes]


def _describe_layout(table: TextTable, layout: LongLayout) -> str:
    """Return a sentence that says which columns were read."""

    def name(place: int) -> str:
        """Return a column's heading, or else its number."""
        return repr(table.header[place]) if layout.has_header else f"column {place + 1}"

    gene_column = layout.gene if layout.symbol is None else layout.symbol
    return (
        f"This is a long table, with cells in {name(layout.cell)}, genes in {name(gene_column)} "
        f"and counts in {name(layout.count)}."
    )
