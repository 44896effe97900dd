"""One small table for each cell, from salmon, RSEM, kallisto, STAR, HTSeq or featureCounts."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, ReadOptions, compact, excerpt, named, stack_rows
from rmtspca.io.decoding import text_lines
from rmtspca.io.errors import blamed_on
from rmtspca.io.formats.name_lists import COMPRESSION_SUFFIXES
from rmtspca.io.names import NUMBER, bare
from rmtspca.io.text import split_fields
from rmtspca.linalg.matrices import Array

# The names of these files, in order of preference. Without a part `cell`, the folder names it.
_NAMES_OF_A_TOOL = (
    r"quant\.genes\.sf",  # salmon, by gene
    r"quant\.sf",  # salmon, by transcript
    r"(?P<cell>.+)\.genes\.results",  # RSEM
    r"(?P<cell>.+)\.sf",  # salmon's, renamed for its cell
    r"abundance\.tsv",  # kallisto
    r"(?P<cell>.*?)[._]?ReadsPerGene\.out\.tab",  # STAR
)
# HTSeq and featureCounts leave the name to the user, so it takes several files to suggest them.
# The cell of "A1_counts.txt" is A1.
_NAME_OF_ANY_TABLE = (
    r"(?P<cell>.+?)([._-](htseq|featurecounts|counts?))*\.(counts?|htseq|txt|tsv|tab)"
)
_MIN_TABLES = 3
_COUNT_HEADINGS = ("NumReads", "expected_count", "est_counts")  # of salmon, RSEM and kallisto


def find_cell_files(files: list[Path]) -> dict[Path, str]:
    """Return the files that seem to be of one cell each, with the names of their cells."""
    for pattern in _NAMES_OF_A_TOOL:
        cell_of_file = _cells_of_matching(files, pattern)
        if cell_of_file:
            return cell_of_file
    cell_of_file = _cells_of_matching(files, _NAME_OF_ANY_TABLE)
    return cell_of_file if len(cell_of_file) >= _MIN_TABLES else {}


def is_header_of_one_cell(header: list[str]) -> bool:
    """Tell whether a table is one cell's estimates, from salmon, RSEM or kallisto."""
    return not set(header).isdisjoint(_COUNT_HEADINGS) and "tpm" in map(bare, header)


def read_cell_files(cell_of_file: dict[Path, str], options: ReadOptions) -> Counts:
    """Stack the counts of files that list the same genes, in the order of the first."""
    first_file = next(iter(cell_of_file))
    genes: list[str] = []
    rows = []
    for file in cell_of_file:
        with blamed_on(file.name):
            own_genes, values = _read_one_cell(file, options.encoding)
            if file == first_file:
                genes = own_genes
            elif own_genes != genes:
                values = values[_places_of(genes, own_genes, first_file)]
        rows.append(compact(values[np.newaxis]))
    if _is_from_star(first_file):
        warn("Of STAR's three columns, the unstranded counts were read.")
    cells = named(list(cell_of_file.values()))
    return Counts(stack_rows(rows, len(genes)), cells=cells, genes=named(genes))


def _cells_of_matching(files: list[Path], pattern: str) -> dict[Path, str]:
    """Return the files whose names match, each with the name of its cell."""
    cell_of_file = {}
    for file in files:
        match = re.fullmatch(pattern + COMPRESSION_SUFFIXES, file.name)
        if match:
            cell_of_file[file] = match.groupdict().get("cell") or file.parent.name
    return cell_of_file


def _is_from_star(file: Path) -> bool:
    """Tell whether a file has the name of STAR's counts, which have no header."""
    return "ReadsPerGene" in file.name


def _places_of(genes: list[str], own_genes: list[str], first_file: Path) -> Array:
    """Return where a file lists each of the first file's genes, or refuse it if it has others."""
    if sorted(own_genes) != sorted(genes) or len(set(own_genes)) < len(own_genes):
        raise InputError(
            f"it lists other genes than {first_file.name}. Set `member` to read one file."
        )
    return pd.Index(own_genes).get_indexer(genes)


def _read_one_cell(file: Path, encoding: str | None) -> tuple[list[str], Array]:
    """Return the genes of a file, and their counts."""
    lines = text_lines(file, encoding)
    rows = [split_fields(line, "\t") for line in lines if line.strip() and line[0] != "#"]
    has_header = rows and not NUMBER.fullmatch(rows[0][-1])
    header = rows.pop(0) if has_header else []
    column = _count_column(header, len(rows[0]), file) if rows else None
    if column is None:
        raise InputError(
            "it is not one cell's counts, and the folder has no .mtx file. "
            "Set `member` to the file to read."
        )
    width = len(rows[0])
    for row in rows:
        is_whole_row = len(row) == width and column < width
        # NUMBER admits a decimal comma, which NumPy would not read below.
        if not is_whole_row or not NUMBER.fullmatch(row[column]) or "," in row[column]:
            raise InputError(
                f"the line of {excerpt(row[0])!r} has no count in column {column + 1}."
            )
    return [row[0] for row in rows], np.array([row[column] for row in rows], dtype=np.float64)


def _count_column(header: list[str], width: int, file: Path) -> int | None:
    """Return the place of the counts in each row, or None if the table is no tool's."""
    for heading in _COUNT_HEADINGS:
        if heading in header:
            return header.index(heading)
    # featureCounts ends its header with "Length" and the name of the reads' file.
    if len(header) > 1 and header[-2] == "Length":
        return len(header) - 1
    # HTSeq writes "ACTB 12", and STAR "ACTB 12 5 7", of which the first is for both strands.
    is_from_htseq = width == 2
    return 1 if is_from_htseq or _is_from_star(file) else None
