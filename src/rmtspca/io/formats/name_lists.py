"""The lists of genes and of cells that lie beside a Matrix Market file."""

import re
from collections.abc import Collection
from contextlib import closing
from itertools import islice
from pathlib import Path

import pandas as pd

from rmtspca.common.errors import InputError
from rmtspca.io.base import named
from rmtspca.io.decoding import text_lines
from rmtspca.io.names import Column, form_of, is_name_heading, name_table, usual_form
from rmtspca.io.text import split_fields

COMPRESSION_SUFFIXES = r"(\.(gz|bz2|xz|zst))*"
MATRIX_NAME = re.compile(rf"(?P<stem>.*)\.mtx{COMPRESSION_SUFFIXES}", re.IGNORECASE)

_ENDING = r"([._]?(names?|ids?|list|info|metadata|annotations?))?"  # as in gene_names
# What each kind of list may be called, between the sample's name and the extension.
_NAME_OF_LIST = {
    "genes": rf"(all_)?(features?|genes?){_ENDING}|var",
    "cells": rf"(cell_?)?barcodes?|cells?{_ENDING}|obs|metadata",
    "rows": r"rows|row_?names",
    "columns": r"cols|columns|col_?names",
}
# Where the sample's name may end in a matrix's: GSM1 in "GSM1_filtered" and in "GSM1matrix".
_END_OF_PREFIX = re.compile(r"[._-]|matrix$|counts?$")


def find_list(matrix_file: Path, kind: str) -> Path | None:
    """Return the list of "genes", "cells", "rows" or "columns" that belongs to a matrix, or None.

    That is the one whose name shares the longest start with the matrix's, as GSM1_barcodes.tsv
    does with GSM1_matrix.mtx. A bare barcodes.tsv belongs to any matrix.
    """
    match = MATRIX_NAME.fullmatch(matrix_file.name)
    stem = match["stem"] if match else ""
    cuts = [0, *(end.start() for end in _END_OF_PREFIX.finditer(stem)), len(stem)]

    def plainest_first(file: Path) -> tuple[bool, int, str]:
        """Return a sort key that puts tables of metadata last, and otherwise short names first."""
        return "meta" in file.name.removeprefix(stem), len(file.name), file.name

    files = sorted(matrix_file.parent.iterdir(), key=plainest_first)
    for cut in reversed(cuts):
        pattern = re.compile(
            rf"{re.escape(stem[:cut])}[._-]?({_NAME_OF_LIST[kind]})"
            rf"(\.(tsv|txt|csv|tab))?{COMPRESSION_SUFFIXES}",
            re.IGNORECASE,
        )
        for file in files:
            if pattern.fullmatch(file.name) and file.is_file():
                return file
    return None


def read_list(
    path: Path, lengths: Collection[int], encoding: str | None, are_genes: bool = False
) -> pd.DataFrame:
    """Read a list of names, with or without a header, as a table that is indexed by them.

    `lengths` are the numbers of names that would fit the matrix. Without a header the first
    column has the names, unless they `are_genes` and there are several, as in Cell Ranger's list.
    """
    rows = _read_rows(path, encoding, max_rows=max(lengths) + 2)  # a header, and one too many
    width = min(map(len, rows[1:] or rows))
    if _has_header(rows, lengths):
        header, *body = rows
        header = [""] * (width - len(header)) + header
        columns = [Column(header[place], [row[place] for row in body]) for place in range(width)]
        return name_table(columns)

    width = min(width, len(rows[0]))
    if not are_genes or width == 1:
        return named([row[0] for row in rows])
    # Cell Ranger's columns are the id, the symbol and, from version 3 on, the type.
    genes = named([row[1] for row in rows])
    genes["gene_ids"] = [row[0] for row in rows]
    if width > 2:
        genes["feature_types"] = [row[2] for row in rows]
    return genes


def _read_rows(path: Path, encoding: str | None, max_rows: int) -> list[list[str]]:
    """Return the fields of the lines that are not blank."""
    with closing(text_lines(path, encoding)) as all_lines:
        filled = (line for line in all_lines if line.strip(" \t,;"))
        lines = list(islice(filled, max_rows))
    if not lines:
        raise InputError(f"{path.name} is empty.")
    body = lines[1:] or lines  # a header may be one field short
    delimiter = next((mark for mark in "\t;," if all(mark in line for line in body)), "\t")
    return [split_fields(line, delimiter) for line in lines]


def _has_header(rows: list[list[str]], lengths: Collection[int]) -> bool:
    """Tell whether the first row is a header: the others must then fit the matrix."""
    if len(rows) - 1 not in lengths:
        return False
    first = rows[0]
    has_heading = any(map(is_name_heading, first))
    fits_without_header = len(rows) in lengths
    if fits_without_header:  # pandas' heading 0 could then be a name
        return has_heading and not first[0].isdigit()
    if has_heading or len(first) < len(rows[1]):
        return True
    # A heading that is not known shows by being unlike the names, as "spots" over barcodes.
    form_of_others = usual_form([row[0] for row in rows[1:]])
    return form_of_others not in (None, form_of(first[0]))
