"""Matrix Market files and their lists of names, from Cell Ranger, STARsolo, Parse, alevin-fry or kb-python."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, compact, named
from rmtspca.io.containers import decompressed, plain_file
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.names import form_of, is_name_heading, name_table, usual_form
from rmtspca.io.orientation import oriented
from rmtspca.io.plain_arrays import unnamed
from rmtspca.io.text import split_fields, text_lines
from rmtspca.linalg.matrices import Matrix

PACKED = r"(\.(gz|bz2|xz|zst))*"
MATRIX_NAME = re.compile(rf"(?P<stem>.*)\.mtx{PACKED}", re.IGNORECASE)
_LISTS = {
    "genes": r"(all_)?(features?|genes?)([._]?(names?|ids?|list|info|metadata|annotations?))?|var",
    "cells": r"(cell_?)?barcodes?|cells?([._]?(names?|ids?|list|info|metadata|annotations?))?|obs|metadata",
    "rows": r"rows|row_?names",
    "columns": r"cols|columns|col_?names",
}
_CELLS_FIRST = re.compile(r"quants_mat|cells_x_|DGE|count_matrix|(un)?spliced")
_MOST_COMMENTS = 10_000


def read_mtx(path: Path, options: ReadOptions, names_required: bool = False) -> Counts:
    shape = _shape(path)
    files = {kind: _sibling(path, pattern) for kind, pattern in _LISTS.items()}
    if files["genes"] and files["cells"]:
        return _with_genes_and_cells(path, shape, files["genes"], files["cells"], options)
    if files["rows"] and files["columns"]:
        rows, columns = (
            _names(files["rows"], {shape[0]}, options),
            _names(files["columns"], {shape[1]}, options),
        )
        if (len(rows), len(columns)) != shape:
            raise InputError(
                f"{path.name} is {shape[0]:,} × {shape[1]:,}, but {len(rows):,} × {len(columns):,} are named."
            )
        if path.name.startswith("quants_mat"):
            return _summed_over_splicing(Counts(_matrix(path), rows, columns), options.layer)
        return oriented(_matrix(path), rows, columns, options.orientation)
    if (names_required and options.orientation is None) or files["genes"] or files["cells"]:
        raise InputError(
            f"{path.name} has no {'barcodes.tsv' if files['genes'] else 'features.tsv or genes.tsv'} beside it."
        )
    return unnamed(_matrix(path), options)


def _with_genes_and_cells(
    path: Path, shape: tuple[int, int], gene_file: Path, cell_file: Path, options: ReadOptions
) -> Counts:
    genes, cells = (
        _names(gene_file, set(shape), options, are_genes=True),
        _names(cell_file, set(shape), options),
    )
    symbols = gene_file.with_name(gene_file.name.replace(".genes.", ".genes.names."))  # kb-python
    if (
        symbols != gene_file
        and symbols.exists()
        and len(found := _names(symbols, {len(genes)}, options)) == len(genes)
    ):
        genes = found.assign(gene_ids=genes.index)
    shapes = {
        "genes_by_cells": (len(genes), len(cells)),
        "cells_by_genes": (len(cells), len(genes)),
    }
    fitting = [
        name
        for name, named_shape in shapes.items()
        if named_shape == shape and options.orientation in (None, name)
    ]
    if not fitting:
        raise InputError(
            f"{path.name} is {shape[0]:,} × {shape[1]:,} ({options.orientation or 'either way'}), "
            f"but {gene_file.name} lists {len(genes):,} genes and {cell_file.name} {len(cells):,} cells."
        )
    chosen = fitting[-1] if _CELLS_FIRST.search(path.name) else fitting[0]
    if len(fitting) > 1:
        warn(
            f"The matrix is square, and was taken as {chosen}, as its name suggests. Set `orientation` to choose."
        )
    matrix = _matrix(path)
    return Counts(matrix.T if chosen == "genes_by_cells" else matrix, cells, genes)


def _shape(path: Path) -> tuple[int, int]:
    """From the header alone, so that a size beyond the limits is refused before anything is unpacked."""
    with closing(text_lines(path)) as lines:
        filled = (line for line in islice(lines, _MOST_COMMENTS) if line.strip())
        banner, size = (
            next(filled).lower(),
            next((line for line in filled if not line.startswith("%")), "").split(),
        )
    if "complex" in banner:
        raise InputError(f"{path.name} holds complex numbers.")
    if len(size) != (2 if "array" in banner else 3) or not all(
        re.fullmatch(r"\d{1,18}", field, re.ASCII) for field in size
    ):
        raise InputError(
            f"{path.name} is not a whole Matrix Market file: it has no line that gives its size."
        )
    rows, columns, *entries = map(int, size)
    require_shape(rows, columns)
    require_values(entries[0] if entries else rows * columns, 32)
    if not rows * columns or (rows != columns and "general" not in banner):
        raise InputError(
            f"{path.name} is said to be {rows} × {columns}, which is empty or does not fit its first line."
        )
    return rows, columns


def _matrix(path: Path) -> Matrix:
    with _as_ascii(path) as plain:
        try:
            return compact(scipy.io.mmread(plain, spmatrix=False))
        except (ValueError, OverflowError, RuntimeError) as error:
            raise InputError(f"{path.name} is not a whole Matrix Market file: {error}") from None


@contextmanager
def _as_ascii(path: Path) -> Iterator[Path]:
    """SciPy reads neither a byte-order mark nor UTF-16, and can crash on a zero byte or a last line with no end."""
    with plain_file(path) as plain, tempfile.TemporaryDirectory() as folder:
        with decompressed(plain) as file:
            is_plain, last = file.read(2) == b"%%" and plain.suffix not in (".gz", ".bz2"), b""
            while is_plain and (chunk := file.read(2**22)):
                is_plain, last = b"\0" not in chunk, chunk[-1:]
        if is_plain and last == b"\n":
            yield plain
            return
        with (copy := Path(folder, "matrix.mtx")).open("w", encoding="utf-8") as target:
            target.writelines(f"{line}\n" for line in text_lines(plain) if line.strip())
        yield copy


def _sibling(matrix_file: Path, kinds: str) -> Path | None:
    """The list whose name shares the longest start with the matrix's. A bare name belongs to any matrix."""
    stem = match["stem"] if (match := MATRIX_NAME.fullmatch(matrix_file.name)) else ""
    prefixes = [
        stem,
        *(
            stem[: found.start()]
            for found in reversed([*re.finditer(r"[._-]|matrix$|counts?$", stem)])
        ),
        "",
    ]
    files = sorted(
        matrix_file.parent.iterdir(),
        key=lambda file: ("meta" in file.name.removeprefix(stem), len(file.name), file.name),
    )
    for prefix in prefixes:
        pattern = re.compile(
            rf"{re.escape(prefix)}[._-]?({kinds})(\.(tsv|txt|csv|tab))?{PACKED}", re.IGNORECASE
        )
        if found := [file for file in files if pattern.fullmatch(file.name) and file.is_file()]:
            return found[0]
    return None


def _names(
    path: Path, lengths: set[int], options: ReadOptions, are_genes: bool = False
) -> pd.DataFrame:
    with closing(text_lines(path, options.encoding)) as found:
        lines = list(islice((line for line in found if line.strip(" \t,;")), max(lengths) + 2))
    if not lines:
        raise InputError(f"{path.name} is empty.")
    delimiter = next(
        (mark for mark in "\t;," if all(mark in line for line in lines[1:] or lines)), "\t"
    )
    rows = [split_fields(line, delimiter) for line in lines]
    width = min(map(len, rows[1:] or rows))
    is_header = any(map(is_name_heading, rows[0])) and (
        len(rows) not in lengths or not rows[0][0].isdigit()
    )
    if len(rows) - 1 in lengths and (is_header or (len(rows) not in lengths and _stands_out(rows))):
        header = [""] * (width - len(rows[0])) + rows[0]
        return name_table(
            [(header[place], [row[place] for row in rows[1:]]) for place in range(width)]
        )
    width = min(width, len(rows[0])) if are_genes else 1
    table = named([row[min(width - 1, 1)] for row in rows])
    for column, position in (("gene_ids", 0), ("feature_types", 2)):
        if width > max(position, 1):
            table[column] = [row[position] for row in rows]
    return table


def _stands_out(rows: list[list[str]]) -> bool:
    return len(rows[0]) < len(rows[1]) or usual_form([row[0] for row in rows[1:]]) not in (
        None,
        form_of(rows[0][0]),
    )


def _summed_over_splicing(counts: Counts, layer: str | None) -> Counts:
    """In its USA mode alevin-fry lists every gene three times: spliced, unspliced and ambiguous."""
    names, third = counts.genes.index, len(counts.genes) // 3
    if not third or list(names[third:]) != [
        f"{name}-{part}" for part in "UA" for name in names[:third]
    ]:
        return counts
    if set(parts := layer or "SUA") - set("SUA"):
        raise InputError(unknown_name("layer", layer, ["S", "U", "A", "SA", "SUA"]))
    if layer is None:
        warn(
            "Each gene's spliced, unspliced and ambiguous counts were added up. Set `layer` to SA to leave out introns."
        )
    matrix = sum(
        counts.matrix[:, np.arange(third) + "SUA".index(part) * third] for part in set(parts)
    )
    return Counts(matrix, counts.cells, counts.genes[:third])
