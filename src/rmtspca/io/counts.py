"""`read_counts`: any supported file as one checked AnnData."""

import sys
import warnings
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import anndata
import h5py
import numpy as np

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.anndata_store import is_anndata, read_anndata
from rmtspca.io.annotations import without_annotations
from rmtspca.io.base import Counts, ReadOptions, compact
from rmtspca.io.containers import blamed_on, kind_of, plain_file, unpacked, zarr_store
from rmtspca.io.features import gene_mask
from rmtspca.io.folders import read_folder
from rmtspca.io.joins import require_sound_join
from rmtspca.io.limits import MOST_LAYERS
from rmtspca.io.loom import read_loom
from rmtspca.io.metadata import writable
from rmtspca.io.mtx import read_mtx
from rmtspca.io.orientation import ORIENTATIONS
from rmtspca.io.plain_arrays import is_npz, read_npz, read_plain_hdf5
from rmtspca.io.probes import summed_over_probes
from rmtspca.io.r.reader import read_r_counts
from rmtspca.io.spatial import without_ids
from rmtspca.io.table import read_table
from rmtspca.io.tenx import read_10x_h5
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Matrix, first_entry
from rmtspca.preprocessing.filters import copies_among, fingerprints_of
from rmtspca.preprocessing.values import DESCRIPTIONS, kind_of_values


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
    """Read h5ad, h5mu, zarr, 10x .h5, loom, mtx, R files, CSV, TSV or a tool's output folder, compressed or not.

    The result is cells × genes, sparse, with names as text. `uns["values"]` says what it holds: "counts",
    "fractional", "normalised" or "log_normalised". Every option may be left out where the file is clear.
    Whatever is left out or guessed is said in an `RMTWarning`.

    Parameters
    ----------
    orientation
        "cells_by_genes" or "genes_by_cells", where the names do not show it.
    layer
        "X", "raw", a layer or "obsm/NAME" of an AnnData or loom file;
        an assay of an R object, or a layer of one, as in "RNA/data".
    member
        The file or folder to read in an archive or folder; the modality of a MuData; the object of an R list.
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
    options = ReadOptions(
        orientation, layer, member, genome, encoding, delimiter, decimal, row_names
    )
    with blamed_on(path):
        adata = _checked(_read(Path(path).expanduser(), options), values)
    if make_unique:
        make_names_unique(adata)
    if verbose:
        held = DESCRIPTIONS[adata.uns["values"]]
        print(
            f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes of {held} from {path}",
            file=sys.stderr,
        )
    return adata


def make_names_unique(adata: anndata.AnnData) -> None:
    for kind, table in (("cell", adata.obs), ("gene", adata.var)):
        if repeated := int(table.index.duplicated().sum()):
            warn(f"{repeated:,} repeated {kind} name(s) got a suffix to make them unique.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata's own note on the same matter
        adata.obs_names_make_unique()
        adata.var_names_make_unique()


def _read(path: Path, options: ReadOptions, depth: int = 0) -> Counts:
    if depth > MOST_LAYERS:
        raise InputError(f"it holds archives within archives, more than {MOST_LAYERS} deep.")
    kind = kind_of(path)
    if kind == "folder" and (store := zarr_store(path)):
        return read_anndata(store, options)
    if kind == "zip" and zipfile.is_zipfile(path) and is_npz(path):
        return read_npz(path, options)
    if kind in ("folder", "tar", "zip"):
        with unpacked(path, options.member) as content:
            options = replace(options, member=None)
            read_file = partial(_read, options=options, depth=depth + (kind != "folder"))
            return read_folder(path, options, read_file) if content == path else read_file(content)
    readers = {"mtx": read_mtx, "hdf5": _read_hdf5, "r": read_r_counts, "text": read_table}
    return readers[kind](path, options)


def _read_hdf5(path: Path, options: ReadOptions) -> Counts:
    with plain_file(path) as plain:
        with h5py.File(plain) as file:
            marks = {
                read_anndata: is_anndata(file),
                read_loom: "row_attrs" in file,
                read_plain_hdf5: "X" in file,
            }
        try:
            return next((reader for reader, applies in marks.items() if applies), read_10x_h5)(
                plain, options
            )
        except KeyError as error:
            raise InputError(f"a part of the file is missing: {error}.") from None


def judged_values(matrix: Matrix, stated: str | None) -> str:
    kind = stated or kind_of_values(matrix)
    if kind == "counts" and np.any(matrix.data != np.round(matrix.data)):
        kind = "fractional"
    if stated is None and kind != "counts":
        warn(
            f"The matrix holds {DESCRIPTIONS[kind]} (largest {matrix.data.max():.3g}), not whole counts. "
            "If that is wrong, set `values`."
        )
    return kind


def _checked(counts: Counts, values: str | None) -> anndata.AnnData:
    counts.matrix = compact(counts.matrix)  # frees the other orientation
    shape, n_features = counts.matrix.shape, counts.matrix.shape[1] + counts.features_left_out
    if shape != (len(counts.cells), len(counts.genes)):
        raise InputError(
            f"the matrix is {shape}, but {len(counts.cells)} cells and {len(counts.genes)} genes are named."
        )
    if counts.is_table and np.isfinite(counts.matrix.data).all():
        counts = without_annotations(without_ids(counts))
    matrix, cells, genes = (
        counts.matrix,
        writable(counts.cells, "cell"),
        writable(counts.genes, "gene"),
    )
    counts.matrix = None
    if not (is_gene := gene_mask(genes)).all():
        matrix, genes = matrix[:, is_gene], genes[is_gene]
    n_features -= len(genes)
    matrix, genes = summed_over_probes(matrix, genes)
    if 0 in matrix.shape:
        raise InputError(
            f"the matrix is empty ({matrix.shape[0]} cells × {matrix.shape[1]} genes)."
        )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := ~np.isfinite(matrix.data) | (matrix.data < 0)).any():
        cell, gene, value = first_entry(matrix, bad)
        cause = f"{value:g} is not a finite number."
        if np.isnan(matrix[cell].data).sum() > max(matrix.shape[1] / 10, 1):
            cause += " An outer join of samples leaves such blanks: join them on the genes and layers that all have."
        if np.isfinite(value):
            cause = f"{value:g} is negative, so this is not a count."
            if bad.mean() > 0.05:
                cause += " The values look scaled: give the counts or the log-normalised values."
        raise InputError(f"cell {cells.index[cell]!r}, gene {genes.index[gene]!r}: {cause}")
    require_sound_join(Chunks.whole(matrix), cells, values)
    copies_among(fingerprints_of(matrix), np.diff(matrix.indptr), "Drop them.")
    kind = judged_values(matrix, values)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")
        left_out = {"features_left_out": n_features} if n_features else {}
        return anndata.AnnData(matrix, cells, genes, uns={"values": kind, **left_out})
