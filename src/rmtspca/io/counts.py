"""`read_counts`: any supported file as one checked AnnData."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, as_text, compact
from rmtspca.io.containers import blamed_on, kind_of, plain_file, unpacked
from rmtspca.io.features import gene_mask
from rmtspca.io.h5ad import read_h5ad
from rmtspca.io.loom import read_loom
from rmtspca.io.orientation import ORIENTATIONS
from rmtspca.io.table import read_table
from rmtspca.io.tenx import read_10x_folder, read_10x_h5, read_mtx
from rmtspca.io.values import DESCRIPTIONS, kind_of_values
from rmtspca.linalg.matrices import first_entry


def read_counts(
    path: str | Path,
    *,
    orientation: str | None = None,
    layer: str | None = None,
    member: str | None = None,
    genome: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    row_names: bool | None = None,
    values: str | None = None,
    make_unique: bool = True,
    verbose: bool = True,
) -> anndata.AnnData:
    """Read h5ad, 10x .h5, a 10x folder or archive, mtx, loom, rds, CSV or TSV, compressed or not.

    The result is cells × genes, sparse, with names as text. `uns["values"]` says what it holds: "counts",
    "fractional", "normalised" or "log_normalised". Every option may be left out where the file is clear.

    Parameters
    ----------
    orientation
        "cells_by_genes" or "genes_by_cells", for text, mtx and rds whose names do not show it.
    layer
        "X", "raw" or a layer of an h5ad or loom file; the assay of a Seurat object.
    member
        The file or folder to read in an archive or folder.
    genome
        The genome to read in a 10x .h5 file.
    encoding, delimiter, decimal, row_names
        For text: its encoding, the field separator, "." or ",", and whether the first column holds names.
    values
        What the matrix holds, in place of the judgement made from the numbers.
    make_unique
        Give repeated names the suffixes -1, -2 and so on.
    verbose
        Print the shape to standard error.
    """
    for option, value, valid in (
        ("orientation", orientation, ORIENTATIONS),
        ("decimal mark", decimal, (".", ",")),
        ("kind of values", values, [kind for kind in DESCRIPTIONS if kind != "scaled"]),
    ):
        if value is not None and value not in valid:
            raise InputError(unknown_name(option, value, valid))
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    options = ReadOptions(orientation, layer, member, genome, encoding, delimiter, decimal, row_names)
    with blamed_on(path):
        adata = _checked(_read(Path(path).expanduser(), options), values)
    if make_unique:
        make_names_unique(adata)
    if verbose:
        held = DESCRIPTIONS[adata.uns["values"]]
        print(f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes of {held} from {path}", file=sys.stderr)
    return adata


def make_names_unique(adata: anndata.AnnData) -> None:
    for kind, table in (("cell", adata.obs), ("gene", adata.var)):
        if repeated := int(table.index.duplicated().sum()):
            warn(f"{repeated:,} repeated {kind} name(s) got a suffix to make them unique.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata's own note on the same matter
        adata.obs_names_make_unique()
        adata.var_names_make_unique()


def _read(path: Path, options: ReadOptions) -> Counts:
    with unpacked(path, options.member) as content:
        options = replace(options, member=None)
        match kind_of(content):
            case "folder":
                return read_10x_folder(content, options)
            case "tar" | "zip":
                return _read(content, options)
            case "mtx":
                return read_mtx(content, options)
            case "hdf5":
                return _read_hdf5(content, options)
            case "r":
                from rmtspca.io.rds import read_r_counts  # rdata is slow to import

                return read_r_counts(content, options)
        return read_table(content, options)


def _read_hdf5(path: Path, options: ReadOptions) -> Counts:
    with plain_file(path) as plain:
        with h5py.File(plain) as file:
            reader = read_h5ad if "obs" in file else read_loom if "row_attrs" in file else read_10x_h5
        try:
            return reader(plain, options)
        except KeyError as error:
            raise InputError(f"a part of the file is missing: {error}.") from None


def _checked(counts: Counts, values: str | None) -> anndata.AnnData:
    matrix, cells, genes = compact(counts.matrix), counts.cells, counts.genes
    counts.matrix = None  # frees the other orientation
    if 0 in matrix.shape:
        raise InputError(f"the matrix is empty ({matrix.shape[0]} cells × {matrix.shape[1]} genes).")
    if matrix.shape != (len(cells), len(genes)):
        raise InputError(f"the matrix is {matrix.shape}, but {len(cells)} cells and {len(genes)} genes are named.")
    if not (is_gene := gene_mask(genes)).all():
        matrix, genes = matrix[:, is_gene], genes[is_gene]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := ~np.isfinite(matrix.data) | (matrix.data < 0)).any():
        cell, gene, value = first_entry(matrix, bad)
        cause = f"{value:g} is not a finite number."
        if np.isfinite(value):
            cause = f"{value:g} is negative, so this is not a count."
            if bad.mean() > 0.05:
                cause += " The values look scaled: give the counts or the log-normalised values."
        raise InputError(f"cell {cells.index[cell]!r}, gene {genes.index[gene]!r}: {cause}")
    kind = values or kind_of_values(matrix)
    if kind == "counts" and np.any(matrix.data != np.round(matrix.data)):
        kind = "fractional"
    if values is None and kind != "counts":
        warn(f"The matrix holds {DESCRIPTIONS[kind]} (largest {matrix.data.max():.3g}), not whole counts.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")
        return anndata.AnnData(matrix, _text_index(cells), _text_index(genes), uns={"values": kind})


def _text_index(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.Index(as_text(table.index), dtype=object))
