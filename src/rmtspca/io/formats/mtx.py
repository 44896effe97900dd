"""Matrix Market files, from Cell Ranger, STARsolo, Parse, alevin-fry or kb-python."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import pandas as pd
import scipy.io

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, compact
from rmtspca.io.containers import plain_file
from rmtspca.io.decoding import text_lines
from rmtspca.io.formats.name_lists import find_list, read_list
from rmtspca.io.formats.plain_arrays import with_numbered_names
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.orientation import oriented
from rmtspca.linalg.matrices import Matrix

# The names under which alevin, kb-python and Parse write cells × genes. Others put genes first.
_CELLS_FIRST = re.compile(r"quants_mat|cells_x_|DGE|count_matrix|(un)?spliced")
_SIZE = re.compile(r"\d{1,18}", re.ASCII)  # at most what 64 bits hold
_MAX_COMMENT_LINES = 10_000  # before the line that gives the size
_BYTES_PER_ENTRY = 32  # in SciPy's triplets, and in the CSR matrix that is made from them
_SCAN_BYTES = 2**22  # at a time
_SPLICING_STATES = "SUA"  # alevin-fry's letters for spliced, unspliced and ambiguous, in its order


def read_mtx(path: Path, options: ReadOptions, names_required: bool = False) -> Counts:
    """Read a matrix with the lists of names beside it. One without any has its lines numbered.

    With `names_required`, as in a tool's folder, a matrix without lists is refused for lacking
    them, unless the user has stated its orientation.
    """
    shape = _read_shape(path)
    gene_file = find_list(path, "genes")
    cell_file = find_list(path, "cells")
    if gene_file and cell_file:
        return _with_genes_and_cells(path, shape, gene_file, cell_file, options)
    row_file = find_list(path, "rows")
    column_file = find_list(path, "columns")
    if row_file and column_file:
        return _with_rows_and_columns(path, shape, row_file, column_file, options)
    if gene_file or cell_file or (names_required and options.orientation is None):
        absent = "barcodes.tsv" if gene_file else "features.tsv or genes.tsv"
        raise InputError(f"{path.name} has no {absent} beside it.")
    return with_numbered_names(_read_matrix(path), options.orientation)


def _with_genes_and_cells(
    path: Path, shape: tuple[int, int], gene_file: Path, cell_file: Path, options: ReadOptions
) -> Counts:
    """Read a matrix whose orientation follows from the lengths of its two lists."""
    genes = _read_genes(gene_file, shape, options.encoding)
    cells = read_list(cell_file, shape, options.encoding)
    fits_genes_first = shape == (len(genes), len(cells)) and options.orientation != "cells_by_genes"
    fits_cells_first = shape == (len(cells), len(genes)) and options.orientation != "genes_by_cells"
    if not (fits_genes_first or fits_cells_first):
        raise InputError(
            f"{path.name} is {shape[0]:,} × {shape[1]:,} ({options.orientation or 'either way'}), "
            f"but {gene_file.name} lists {len(genes):,} genes and {cell_file.name} "
            f"{len(cells):,} cells."
        )
    is_cells_first = fits_cells_first
    if fits_genes_first and fits_cells_first:
        is_cells_first = _CELLS_FIRST.search(path.name) is not None
        orientation = "cells_by_genes" if is_cells_first else "genes_by_cells"
        warn(
            f"The matrix is square, and was taken as {orientation}, as its name suggests. "
            "Set `orientation` to choose."
        )
    matrix = _read_matrix(path)
    return Counts(matrix if is_cells_first else matrix.T, cells=cells, genes=genes)


def _read_genes(gene_file: Path, shape: tuple[int, int], encoding: str | None) -> pd.DataFrame:
    """Read a list of genes. kb-python lists ids in it, and their symbols in another."""
    genes = read_list(gene_file, shape, encoding, are_genes=True)
    symbol_file = gene_file.with_name(gene_file.name.replace(".genes.", ".genes.names."))
    if symbol_file != gene_file and symbol_file.exists():
        symbols = read_list(symbol_file, [len(genes)], encoding)
        if len(symbols) == len(genes):
            return symbols.assign(gene_ids=genes.index)
    return genes


def _with_rows_and_columns(
    path: Path, shape: tuple[int, int], row_file: Path, column_file: Path, options: ReadOptions
) -> Counts:
    """Read a matrix whose lists do not say which of them has the cells."""
    n_rows, n_columns = shape
    rows = read_list(row_file, [n_rows], options.encoding)
    columns = read_list(column_file, [n_columns], options.encoding)
    if (len(rows), len(columns)) != shape:
        raise InputError(
            f"{path.name} is {n_rows:,} × {n_columns:,}, "
            f"but {len(rows):,} × {len(columns):,} are named."
        )
    matrix = _read_matrix(path)
    if path.name.startswith("quants_mat"):  # alevin-fry
        return _summed_over_splicing(Counts(matrix, cells=rows, genes=columns), options.layer)
    return oriented(matrix, rows, columns, options.orientation)


def _summed_over_splicing(counts: Counts, layer: str | None) -> Counts:
    """Add up the states that `layer` names, or all, if each gene is listed in three of them.

    In its USA mode, alevin-fry lists all genes for their spliced counts (S), then all with -U for
    the unspliced, and then all with -A for the ambiguous. `layer` is some of those letters.
    """
    names = list(counts.genes.index)
    n_genes = len(names) // len(_SPLICING_STATES)
    with_suffixes = [name + suffix for suffix in ("-U", "-A") for name in names[:n_genes]]
    if not n_genes or names[n_genes:] != with_suffixes:
        return counts
    wanted = set(layer or _SPLICING_STATES)
    if not wanted.issubset(_SPLICING_STATES):
        raise InputError(unknown_name("layer", layer, ["S", "U", "A", "SA", "SUA"]))
    if layer is None:
        warn(
            "Each gene's spliced, unspliced and ambiguous counts were added up. "
            "Set `layer` to SA to leave out introns."
        )
    starts = [_SPLICING_STATES.index(state) * n_genes for state in sorted(wanted)]
    matrix = sum(counts.matrix[:, start : start + n_genes] for start in starts)
    return Counts(matrix, cells=counts.cells, genes=counts.genes[:n_genes])


def _read_shape(path: Path) -> tuple[int, int]:
    """Return the shape from the header alone, so that a matrix too large is refused at once."""
    with closing(text_lines(path)) as lines:
        filled = (line for line in islice(lines, _MAX_COMMENT_LINES) if line.strip())
        banner = next(filled, "").lower()
        sizes = next((line for line in filled if not line.startswith("%")), "").split()
    if "complex" in banner:
        raise InputError(f"{path.name} holds complex numbers.")
    is_dense = "array" in banner  # as in "%%MatrixMarket matrix array real general"
    n_sizes = 2 if is_dense else 3  # a sparse matrix also gives its number of entries
    if len(sizes) != n_sizes or not all(map(_SIZE.fullmatch, sizes)):
        raise InputError(
            f"{path.name} is not a whole Matrix Market file: it has no line that gives its size."
        )
    n_rows, n_columns = map(int, sizes[:2])
    require_shape(n_rows, n_columns)
    require_values(n_rows * n_columns if is_dense else int(sizes[2]), _BYTES_PER_ENTRY)
    is_symmetric = "general" not in banner  # the other kinds store one triangle
    if 0 in (n_rows, n_columns) or (is_symmetric and n_rows != n_columns):
        raise InputError(
            f"{path.name} is said to be {n_rows} × {n_columns}, "
            "which is empty or does not fit its first line."
        )
    return n_rows, n_columns


def _read_matrix(path: Path) -> Matrix:
    """Read the values with SciPy."""
    with _in_form_for_scipy(path) as readable:
        try:
            return compact(scipy.io.mmread(readable, spmatrix=False))
        except (ValueError, OverflowError, RuntimeError) as error:
            raise InputError(f"{path.name} is not a whole Matrix Market file: {error}") from None


@contextmanager
def _in_form_for_scipy(path: Path) -> Iterator[Path]:
    """Give the decompressed file, or else a temporary copy of its lines in UTF-8."""
    with plain_file(path) as plain:
        if _is_safe_for_scipy(plain):
            yield plain
            return
        with tempfile.TemporaryDirectory(prefix="rmtspca-") as folder:
            copy = Path(folder, "matrix.mtx")
            with copy.open("w", encoding="utf-8") as target:
                target.writelines(f"{line}\n" for line in text_lines(plain) if line.strip())
            yield copy


def _is_safe_for_scipy(plain: Path) -> bool:
    """Tell whether SciPy can be given a decompressed file as it is.

    It trusts the name to tell the compression, reads neither a byte-order mark nor UTF-16, and
    can crash on a zero byte or on a last line without an end.
    """
    with plain.open("rb") as file:
        if plain.suffix in (".gz", ".bz2") or not file.readline(_SCAN_BYTES).startswith(b"%%"):
            return False
        file.seek(0)
        ends_a_line = False
        while chunk := file.read(_SCAN_BYTES):
            if b"\0" in chunk:
                return False
            ends_a_line = chunk.endswith(b"\n")
    return ends_a_line
