"""Cell Ranger's HDF5 files and Matrix Market folders, with the liberties that GEO takes."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import pandas as pd
import scipy.io
from scipy import sparse

from rmtspca.common.errors import InputError, unknown_name
from rmtspca.common.memory import require_memory
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.containers import plain_file, visible_files
from rmtspca.io.orientation import oriented
from rmtspca.io.text import split_fields, text_lines

_PACKED = r"(\.(gz|bz2|xz))*"
_MATRIX_NAME = re.compile(rf"(?P<prefix>.*?)(matrix|counts?)?\.mtx{_PACKED}", re.IGNORECASE)


def read_10x_h5(path: Path, options: ReadOptions) -> Counts:
    with h5py.File(path) as file:
        groups = [name for name, node in file.items() if isinstance(node, h5py.Group) and "barcodes" in node]
        if not groups:
            raise InputError(f"this HDF5 file is not h5ad, loom or Cell Ranger's. It holds {list(file)}.")
        if groups != ["matrix"] and options.genome and options.genome not in groups:
            raise InputError(unknown_name("genome", options.genome, groups))
        if len(groups) > 1 and options.genome is None:
            raise InputError(f"the file holds several genomes: {', '.join(groups)}. Set `genome`.")
        group = file[groups[0] if len(groups) == 1 else options.genome]
        if "features" in group:
            genes = named(group["features/name"][:])
            columns = {"gene_ids": "id", "feature_types": "feature_type", "genome": "genome"}
            for column, key in columns.items():
                if key in group["features"]:
                    genes[column] = as_text(group["features"][key][:])
        else:
            genes = named(group["gene_names"][:]).assign(gene_ids=as_text(group["genes"][:]))
        arrays = (group["data"][:], group["indices"][:], group["indptr"][:])
        matrix = compact(sparse.csr_matrix(arrays, shape=tuple(group["shape"][:][::-1])))
        cells = named(group["barcodes"][:])
    if options.genome and "genome" in genes:
        if not (chosen := (genes["genome"] == options.genome).to_numpy()).any():
            raise InputError(unknown_name("genome", options.genome, set(genes["genome"])))
        matrix, genes = matrix[:, chosen], genes[chosen]
    return Counts(matrix, cells, genes)


def read_10x_folder(folder: Path, options: ReadOptions) -> Counts:
    files = visible_files(folder)
    matrices = [file for file in files if _MATRIX_NAME.fullmatch(file.name)]
    if len(matrices) != 1:
        found = ", ".join(file.relative_to(folder).as_posix() for file in (matrices or files)[:10])
        cause = "there are several matrices" if matrices else "there is no .mtx file"
        raise InputError(f"{cause}. Set `member` to the file to read. Found: {found or 'nothing'}.")
    return read_mtx(matrices[0], options, names_required=True)


def read_mtx(path: Path, options: ReadOptions, names_required: bool = False) -> Counts:
    with _as_ascii(path) as plain:
        try:
            n_values = scipy.io.mminfo(plain)[2]
            require_memory(32.0 * n_values, "Reading this matrix", "Use the filtered matrix, not the raw one.")
            matrix = compact(scipy.io.mmread(plain, spmatrix=False))
        except InputError:
            raise
        except (ValueError, OverflowError) as error:
            raise InputError(f"{path.name} is not a whole Matrix Market file: {error}") from None
    gene_file, cell_file = _sibling(path, "features|genes"), _sibling(path, "barcodes|cells")
    if gene_file is None or cell_file is None:
        if (names_required and options.orientation is None) or gene_file or cell_file:
            missing = "features.tsv or genes.tsv" if gene_file is None else "barcodes.tsv"
            raise InputError(f"{path.name} has no {missing} beside it.")
        rows, columns = named(numbered("row", matrix.shape[0])), named(numbered("column", matrix.shape[1]))
        return oriented(matrix, rows, columns, options.orientation)
    genes, cells = _gene_table(gene_file, options), named([row[0] for row in _rows(cell_file, options)])
    shapes = {"genes_by_cells": (len(genes), len(cells)), "cells_by_genes": (len(cells), len(genes))}
    # The lengths of the name files decide. For a square matrix that leaves Cell Ranger's layout, the first.
    fitting = [name for name, shape in shapes.items() if shape == matrix.shape]
    fitting = [name for name in fitting if options.orientation in (None, name)]
    if not fitting:
        raise InputError(
            f"{path.name} is {matrix.shape[0]:,} × {matrix.shape[1]:,} ({options.orientation or 'either way'}), "
            f"but {gene_file.name} lists {len(genes):,} genes and {cell_file.name} {len(cells):,} cells."
        )
    return Counts(matrix.T if fitting[0] == "genes_by_cells" else matrix, cells, genes)


@contextmanager
def _as_ascii(path: Path) -> Iterator[Path]:
    """SciPy reads neither a byte-order mark nor UTF-16, which an editor may have added."""
    with plain_file(path) as plain, plain.open("rb") as file, tempfile.TemporaryDirectory() as folder:
        if file.read(2) == b"%%":
            yield plain
            return
        with (copy := Path(folder, "matrix.mtx")).open("w", encoding="utf-8") as target:
            target.writelines(f"{line}\n" for line in text_lines(plain))
        yield copy


def _sibling(matrix_file: Path, kinds: str) -> Path | None:
    match = _MATRIX_NAME.fullmatch(matrix_file.name)
    prefix = re.escape(match["prefix"].rstrip("._-")) if match else ""
    files = sorted(matrix_file.parent.iterdir())
    for start in (prefix, ""):
        pattern = re.compile(rf"{start}[._-]?({kinds})\.(tsv|txt|csv){_PACKED}", re.IGNORECASE)
        if found := [file for file in files if pattern.fullmatch(file.name)]:
            return found[0]
    return None


def _rows(path: Path, options: ReadOptions) -> list[list[str]]:
    lines = [line for line in text_lines(path, options.encoding) if line.strip(" \t,;")]
    delimiter = next((mark for mark in "\t;," if all(mark in line for line in lines)), "\t")
    return [split_fields(line, delimiter) for line in lines]


def _gene_table(path: Path, options: ReadOptions) -> pd.DataFrame:
    rows = _rows(path, options)
    width = min(map(len, rows), default=1)
    genes = named([row[min(width - 1, 1)] for row in rows])
    for column, position in (("gene_ids", 0), ("feature_types", 2)):
        if width > max(position, 1):
            genes[column] = [row[position] for row in rows]
    return genes
