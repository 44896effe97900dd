"""Finding the counts in an AnnData or a MuData, in HDF5 or zarr."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import zarr

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions
from rmtspca.io.cleaning.features import select_genes
from rmtspca.io.formats.anndata_tables import members, read_table
from rmtspca.io.formats.stored_counts import StoredCounts
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.io.layers import layers_to_add
from rmtspca.io.orientation import is_turned
from rmtspca.linalg.matrices import Matrix
from rmtspca.preprocessing.values import kind_of_values

# What a MuData may call its modality of RNA, in lower case.
_RNA_MODALITIES = ("rna", "gex", "gene expression", "gene_expression", "mrna", "transcriptomics")
# Searched for in the names of obsm: "raw_counts" may be the counts, and "protein_counts" is not.
_COUNTS_NAME = re.compile(r"counts?|umis?|^(X_)?raw$", re.IGNORECASE)
_PROTEIN_NAME = re.compile("protein|adt|hto|antibody", re.IGNORECASE)
_WIDEST_EMBEDDING = 50  # a narrower matrix in obsm is not taken for counts by its values alone


def read_anndata(path: Path, options: ReadOptions) -> Counts:
    """Read the counts and their two tables, and nothing else of the file."""
    with open_anndata(path, options) as stored:
        return stored.read()


@contextmanager
def open_anndata(path: Path, options: ReadOptions) -> Iterator[StoredCounts]:
    """Open an HDF5 file or a zarr folder, and choose the matrix that holds the counts."""
    with _open_root(path) as root:
        if "mod" not in members(root):  # in which a MuData keeps its modalities
            yield _find_counts(root, options)
            return
        modality = _choose_modality(members(root, "mod"), options.member)
        stored = _find_counts(root["mod"][modality], options)
        stored.cells = _with_shared_columns(stored.cells, root)
        yield stored


def _open_root(path: Path) -> AbstractContextManager[Any]:
    """Open the top group of a zarr folder or an HDF5 file."""
    if path.is_dir():
        return nullcontext(zarr.open_group(path, mode="r", use_consolidated=False))
    return h5py.File(path)


def matrix_places(group: Any) -> dict[str, str]:
    """Return where X, raw and each layer are stored, under the names that `layer` takes."""
    places = {}
    if "X" in members(group):
        places["X"] = "X"
    if "X" in members(group, "raw"):
        places["raw"] = "raw/X"
    return places | {name: f"layers/{name}" for name in members(group, "layers")}


def _find_counts(group: Any, options: ReadOptions) -> StoredCounts:
    """Choose the matrix of counts in one AnnData, and read the tables that go with it."""
    places = matrix_places(group)
    gene_table_of = _counts_in_obsm(group)
    places |= {place: place for place in gene_table_of}
    if not places:
        raise InputError("the file holds no matrix.")
    if "var" in members(group, "raw"):
        gene_table_of["raw/X"] = "raw/var"

    samplers = {name: partial(_sample, group, place) for name, place in places.items()}
    chosen = [places[name] for name in layers_to_add(samplers, options.layer)]
    parts = [StoredMatrix(group[place]) for place in chosen]
    if options.layer is None:
        _warn_of_unread_counts(group, places)

    n_cells, n_features = parts[0].shape
    cells = read_table(group, "obs", "cell", n_cells)
    features = read_table(group, gene_table_of.get(chosen[0], "var"), "gene", n_features)
    turned = is_turned(cells, features, options.orientation)
    # In a turned file, the "features" are cells. Its genes are selected after it is read.
    is_wanted = np.ones(n_features, dtype=bool) if turned else select_genes(features)
    place = chosen[0] if len(chosen) == 1 else None
    return StoredCounts(
        parts=parts,
        cells=cells,
        features=features,
        is_wanted=is_wanted,
        features_left_out=int(np.sum(~is_wanted)),
        is_turned=turned,
        group=group,
        place=place,
        main=None if place in (None, "X") else matrix_or_none(group, "X"),
    )


def _sample(group: Any, place: str) -> Matrix:
    """Read enough of the matrix at `place` to judge its values by."""
    return StoredMatrix(group[place]).sample()


def matrix_or_none(group: Any, place: str) -> StoredMatrix | None:
    """Return the matrix at `place`, or None if it is absent, damaged or something else."""
    try:
        return StoredMatrix(group[place])
    except Exception:  # h5py, zarr and their codecs raise all sorts
        return None


def _counts_in_obsm(group: Any) -> dict[str, str]:
    """Return the matrices of obsm that may be counts, each with the table that names its genes.

    They are as wide as X or raw, and either their name or their values suggest counts.
    """
    table_of_width = {}
    raw_table = "raw/var" if "var" in members(group, "raw") else "var"
    for place, table in (("raw/X", raw_table), ("X", "var")):
        matrix = matrix_or_none(group, place)
        if matrix:
            table_of_width[matrix.shape[1]] = table

    found = {}
    for name in members(group, "obsm"):
        matrix = matrix_or_none(group, f"obsm/{name}")
        if matrix is None or matrix.shape[1] not in table_of_width:
            continue
        if _COUNTS_NAME.search(name) or _is_wide_and_whole(matrix):
            found[f"obsm/{name}"] = table_of_width[matrix.shape[1]]
    return found


def _is_wide_and_whole(matrix: StoredMatrix) -> bool:
    """Tell whether a matrix has whole counts, and too many columns for an embedding."""
    with suppress(Exception):  # it may be damaged, or hold text
        return matrix.shape[1] > _WIDEST_EMBEDDING and kind_of_values(matrix.sample()) == "counts"
    return False


def _warn_of_unread_counts(group: Any, places: dict[str, str]) -> None:
    """Name the first matrix of obsm that is called counts, but whose genes are not known."""
    for name in members(group, "obsm"):
        is_called_counts = _COUNTS_NAME.search(name) and not _PROTEIN_NAME.search(name)
        if is_called_counts and f"obsm/{name}" not in places:
            warn(
                f"obsm/{name} may hold counts too, but its columns are not the genes of this "
                "file, so it was not read."
            )
            return


def _choose_modality(names: list[str], wanted: str | None) -> str:
    """Return the modality of a MuData that is `wanted`, or else the one with the RNA."""
    if wanted is not None:
        if wanted not in names:
            raise InputError(unknown_name("modality (`member`)", wanted, names))
        return wanted
    candidates = [name for name in names if name.lower() in _RNA_MODALITIES] or names
    if len(candidates) != 1:
        raise InputError(
            f"it is not clear which modality holds the RNA: {', '.join(names)}. Set `member`."
        )
    if len(names) > 1:
        warn(
            f"Of the modalities {', '.join(names)}, {candidates[0]!r} was read. "
            "Set `member` to choose."
        )
    return candidates[0]


def _with_shared_columns(cells: pd.DataFrame, mudata: Any) -> pd.DataFrame:
    """Add the columns that a MuData keeps at its top, where the labels often are."""
    if "obs" not in members(mudata) or not cells.index.is_unique:
        return cells
    try:
        shared = read_table(mudata, "obs", "cell", n_rows=None)
    except InputError:
        return cells
    # A column such as rna:n_genes is only a copy of one in a modality.
    wanted = [name for name in shared if name not in cells and ":" not in name]
    return cells.join(shared.loc[~shared.index.duplicated(), wanted])
