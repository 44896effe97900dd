"""AnnData and MuData, in HDF5 or zarr, old and new. Only the chosen matrix and its two tables are read."""

import json
import operator
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import Counts, ReadOptions, as_text, compact, named, numbered
from rmtspca.io.features import gene_mask
from rmtspca.io.layers import choose_layer, layers_to_add
from rmtspca.io.limits import require_shape
from rmtspca.io.orientation import is_turned
from rmtspca.io.stored_matrix import StoredMatrix
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.values import kind_of_values

_RNA = ("rna", "gex", "gene expression", "gene_expression", "mrna", "transcriptomics")
_MISSING_CODES = (-1, -(2**31), 2**31 - 1)  # SeuratDisk writes R's NA, or one less than that


class Opened(NamedTuple):
    matrix: StoredMatrix
    cells: pd.DataFrame
    features: pd.DataFrame
    to_add: tuple[StoredMatrix, ...] = ()  # the other parts of the counts
    main: StoredMatrix | None = None  # X, if the counts are elsewhere


class ZarrGroup:
    """As much of h5py's interface as is needed. Zarr's own groups open every member in order to list them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @property
    def attrs(self) -> Any:
        import zarr

        return zarr.open_group(self._folder, mode="r", use_consolidated=False).attrs

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(path.name for path in self._folder.iterdir() if path.is_dir()))

    def __contains__(self, name: str) -> bool:
        return (self._folder / name).is_dir()

    def __getitem__(self, name: str) -> Any:
        import zarr

        if name not in self:
            raise KeyError(name)
        path, described = self._folder / name, self._folder / name / "zarr.json"
        is_array = (
            json.loads(described.read_bytes())["node_type"] == "array"
            if described.exists()
            else (path / ".zarray").exists()
        )
        return zarr.open_array(path, mode="r") if is_array else ZarrGroup(path)


def is_anndata(root: Any) -> bool:
    return "mod" in root or "obs" in root or ("X" in root and "var" in root)


@contextmanager
def opened(path: Path, options: ReadOptions) -> Iterator[Opened]:
    with nullcontext(ZarrGroup(path)) if path.is_dir() else h5py.File(path) as root:
        yield _open(root, options)


def read_anndata(path: Path, options: ReadOptions) -> Counts:
    if not path.is_dir():
        with h5py.File(path) as file:
            is_old = isinstance(file.get("obs"), h5py.Dataset)
        if is_old:
            found = _read_before_0_7(path, options)
            return (
                _turned(found)
                if is_turned(found.cells, found.genes, options.orientation)
                else found
            )
    with opened(path, options) as (stored, cells, features, to_add, main):
        turned = is_turned(cells, features, options.orientation)
        genes = np.ones(len(features), dtype=bool) if turned else gene_mask(features)
        matrix = reduce(operator.add, (part.read(genes) for part in (stored, *to_add)))
        if main and not turned:
            warn_if_blank(matrix @ np.ones(matrix.shape[1], np.float32) == 0, main, cells.index)
        found = Counts(matrix, cells, features[genes], features_left_out=int(np.sum(~genes)))
        return _turned(found) if turned else found


def warn_if_blank(is_blank: Array, main: StoredMatrix, names: pd.Index) -> None:
    if (
        is_blank.any()
        and main.shape[0] == is_blank.size
        and main.has_values(int(is_blank.argmax()))
    ):
        warn(
            f"The counts that were read are empty for {is_blank.sum():,} of {is_blank.size:,} cells, from "
            f"{names[is_blank.argmax()]!r} on, though X is not. A joined sample may have lacked them."
        )


def _turned(counts: Counts) -> Counts:
    warn(
        "The file is stored genes × cells, so it was turned. Set `orientation` to cells_by_genes to leave it as it is."
    )
    return Counts(counts.matrix.T, counts.genes, counts.cells)


def _open(root: Any, options: ReadOptions) -> Opened:
    group = root["mod"][_modality(list(root["mod"]), options.member)] if "mod" in root else root
    places = {
        "X": "X",
        "raw": "raw/X",
        **{name: f"layers/{name}" for name in _members(group, "layers")},
    }
    places = {name: place for name, place in places.items() if place in group}
    in_obsm, unread = _counts_in_obsm(group, places)
    if not (places := places | {name: name for name in in_obsm}):
        raise InputError("the file holds no matrix.")
    samples = {
        name: lambda place=place: StoredMatrix(group[place]).sample()
        for name, place in places.items()
    }
    layer, *to_add = layers_to_add(samples, options.layer)
    matrix, main = StoredMatrix(group[places[layer]]), None
    require_shape(*matrix.shape)
    if unread and options.layer is None:
        warn(
            f"{unread[0]} may hold counts too, but its columns are not the genes of this file, so it was not read."
        )
    with suppress(Exception):  # it is not needed, and may be damaged
        main = StoredMatrix(group["X"]) if layer != "X" and not to_add else None
    is_of_raw = layer == "raw" or in_obsm.get(layer) == "raw"
    cells = _table(group, "obs", "cell", matrix.shape[0])
    features = _table(
        group, "raw/var" if is_of_raw and "raw/var" in group else "var", "gene", matrix.shape[1]
    )
    if (
        group is not root and "obs" in root and cells.index.is_unique
    ):  # MuData often keeps the labels at the top
        with suppress(InputError):
            shared = _table(root, "obs", "cell", None)
            wanted = [name for name in shared if name not in cells and ":" not in name]
            cells = cells.join(shared.loc[~shared.index.duplicated(), wanted])
    return Opened(
        matrix, cells, features, tuple(StoredMatrix(group[places[name]]) for name in to_add), main
    )


def _counts_in_obsm(group: Any, places: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """Those as wide as X or raw, each with that one's name, and those that only their names suggest."""
    widths, found, unread = {}, {}, []
    for name in ("raw", "X"):
        with suppress(Exception):
            widths[StoredMatrix(group[places[name]]).shape[1]] = name
    for name in _members(group, "obsm"):
        is_named = bool(re.search(r"counts?|umis?|^(X_)?raw$", name, re.IGNORECASE))
        with suppress(Exception):  # a table, or anything else that is no matrix
            stored = StoredMatrix(group[f"obsm/{name}"])
            if stored.shape[1] in widths and (
                is_named or (stored.shape[1] > 50 and kind_of_values(stored.sample()) == "counts")
            ):
                found[f"obsm/{name}"] = widths[stored.shape[1]]
        if (
            is_named
            and f"obsm/{name}" not in found
            and not re.search("protein|adt|hto|antibody", name, re.IGNORECASE)
        ):
            unread.append(f"obsm/{name}")
    return found, unread


def _members(group: Any, name: str) -> list[str]:
    return list(group[name]) if name in group and not hasattr(group[name], "shape") else []


def _modality(names: list[str], wanted: str | None) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(unknown_name("modality (`member`)", wanted, names))
    found = [wanted] if wanted else [name for name in names if name.lower() in _RNA] or names
    if len(found) != 1:
        raise InputError(
            f"it is not clear which modality holds the RNA: {', '.join(names)}. Set `member`."
        )
    if len(names) > 1 and not wanted:
        warn(
            f"Of the modalities {', '.join(names)}, {found[0]!r} was read. Set `member` to choose."
        )
    return found[0]


def _table(group: Any, place: str, kind: str, length: int | None) -> pd.DataFrame:
    """A column at a time, so that one that cannot be read costs only itself."""
    node = group[place] if place in group else {}  # noqa: SIM401  (a ZarrGroup has no `get`)
    index = as_text([getattr(node, "attrs", {}).get("_index", "_index")])[0]
    index = next((name for name in (index, "_index", "index", "features") if name in node), "")
    if not index and length is None:
        raise InputError(f"{place} has no names.")
    if not index:
        warn(f"{place} has no names, so the {kind}s are numbered.")
    table = named(_column(node, index) if index else numbered(kind, length or 0))
    if length not in (None, len(table)):
        raise InputError(f"the matrix has {length:,} {kind}s, but {place} names {len(table):,}.")
    order = as_text(np.ravel(getattr(node, "attrs", {}).get("column-order", [])))
    columns, faults = {}, []
    for name in (
        name for name in dict.fromkeys(order or list(node)) if name not in (index, "__categories")
    ):
        try:
            if len(values := _column(node, name)) != len(table):
                raise InputError("it has another length")
            columns[name] = values
        except MemoryError:
            raise
        except Exception as error:  # h5py, zarr and their codecs raise all sorts
            faults.append(
                f"{name!r} ({error if isinstance(error, InputError) else 'it cannot be read'})"
            )
    if faults:
        warn(f"Left out column(s) of {place}: {', '.join(faults)}.")
    return pd.DataFrame(columns, table.index)


def _column(table: Any, name: str) -> Any:
    node = table[name]
    if hasattr(node, "shape"):
        if "categories" in node.attrs:  # anndata 0.7 and SeuratDisk
            return _categorical(_array(node), _array(table["__categories"][name]), False)
        return _array(node)
    if "codes" in node:
        return _categorical(
            _array(node["codes"]), _column(node, "categories"), bool(node.attrs.get("ordered"))
        )
    values, missing = _array(node["values"]), _array(node["mask"]).astype(bool)
    if values.dtype.kind == "b":
        return pd.arrays.BooleanArray(values, missing)
    return (
        pd.arrays.IntegerArray(values, missing)
        if values.dtype.kind in "iu"
        else np.where(missing, None, values)
    )


def _array(node: Any) -> Any:
    if len(node.shape) != 1:
        raise InputError("it is not one value for each row")
    require_shape(node.shape[0], 0)
    values = np.asarray(node[:])
    return (
        values if values.dtype.kind in "biuf" else np.array(as_text(values.tolist()), dtype=object)
    )


def _categorical(codes: Any, categories: Any, ordered: bool) -> pd.Categorical:
    codes = np.where(np.isin(codes, _MISSING_CODES) | np.isnan(codes), -1, codes).astype(np.int64)
    if codes.size and not -1 <= codes.min() <= codes.max() < len(categories):
        raise InputError("its codes do not match its categories")
    new_codes, distinct = pd.factorize(
        np.asarray(categories)
    )  # a category may be missing, or listed twice
    return pd.Categorical.from_codes(np.append(new_codes, -1)[codes], distinct, ordered)


def _read_before_0_7(path: Path, options: ReadOptions) -> Counts:
    import anndata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the old format
        adata = anndata.read_h5ad(path)
    layers = {
        name: layer for name, layer in adata.layers.items() if name
    }  # newer anndata lists X under None
    matrices = {"X": adata.X, **({"raw": adata.raw.X} if adata.raw else {}), **layers}
    layer = choose_layer(
        {name: lambda found=found: found for name, found in matrices.items()}, options.layer
    )
    return Counts(
        compact(matrices[layer]), adata.obs, adata.raw.var if layer == "raw" else adata.var
    )
