"""The tables and groups of an AnnData in HDF5 or zarr.

anndata reads a table whole, and gives up at the first column that breaks its rules. Files from
SeuratDisk do: their categories have codes for R's NA, or repeat, and their tables lack names.
So tables and categories are put together here, and only other encodings are left to anndata.
"""

from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import as_text, named, numbered, to_text
from rmtspca.io.formats.stored_matrix import is_array
from rmtspca.io.limits import require_length
from rmtspca.linalg.matrices import Array

# pandas writes -1. SeuratDisk writes R's NA, which is -2³¹, or that less one, which wraps round.
_MISSING_CODES = (-1, -(2**31), 2**31 - 1)
# The arrays that may name the rows, if the table does not say which one does.
_USUAL_INDEX_NAMES = ("_index", "index", "features")


def members(group: Any, place: str = ".") -> list[str]:
    """Return the names in the group at `place`, or none if there is no such group."""
    if isinstance(group, h5py.Group):
        node = group.get(place)
        return list(node) if isinstance(node, h5py.Group) else []
    # Zarr opens every member in order to list it, so a damaged one would hide all the others.
    folder = Path(group.store.root, group.path, place)
    return sorted(path.name for path in folder.glob("*") if path.is_dir())


def read_table(group: Any, place: str, kind: str, n_rows: int | None) -> pd.DataFrame:
    """Read `obs` or `var`, leaving out with a warning each column that cannot be read.

    `kind` is "cell" or "gene". Rows without names are numbered, provided that `n_rows` is known.
    """
    stored_names = members(group, place)
    node = group[place] if stored_names else None
    attributes = {} if node is None else node.attrs
    stated_index = to_text(attributes.get("_index", "_index"))
    indexes = [name for name in (stated_index, *_USUAL_INDEX_NAMES) if name in stored_names]
    if indexes:
        table = named(_read_column(node, indexes[0]))
    elif n_rows is None:
        raise InputError(f"{place} has no names.")
    else:
        warn(f"{place} has no names, so the {kind}s are numbered.")
        table = named(numbered(kind, n_rows))
    if n_rows not in (None, len(table)):
        raise InputError(f"the matrix has {n_rows:,} {kind}s, but {place} names {len(table):,}.")

    headings = as_text(np.ravel(attributes.get("column-order", []))) or stored_names
    columns = {}
    faults = []
    for heading in dict.fromkeys(headings):
        if heading in (*indexes[:1], "__categories"):
            continue
        try:
            values = _read_column(node, heading)
            if len(values) != len(table):
                raise InputError("it has another length")
            columns[heading] = values
        except MemoryError:
            raise
        except InputError as error:
            faults.append(f"{heading!r} ({error})")
        except Exception:  # h5py, zarr and their codecs raise all sorts
            faults.append(f"{heading!r} (it cannot be read)")
    if faults:
        warn(f"Left out column(s) of {place}: {', '.join(faults)}.")
    return pd.DataFrame(columns, table.index)


def _read_column(table: Any, name: str) -> Any:
    """Read one column, whether it is an array, categories or an array with missing values."""
    node = table[name]
    if is_array(node):
        if "categories" not in node.attrs:
            return _read_array(node)
        # anndata 0.7 and SeuratDisk keep all categories of a table in one group.
        return _categorical(_read_array(node), _read_array(table["__categories"][name]))
    if "codes" in node:
        return _categorical(
            _read_array(node["codes"]),
            _read_column(node, "categories"),
            ordered=bool(node.attrs.get("ordered")),
        )
    require_length(node["values"].shape[0])
    return anndata.io.read_elem(node)


def _read_array(node: Any) -> Array:
    """Return a one-dimensional array as numbers, or else as text."""
    if len(node.shape) != 1:
        raise InputError("it is not one value for each row")
    require_length(node.shape[0])
    values = np.asarray(node[:])
    if values.dtype.kind in "biuf":  # booleans, integers and floats
        return values
    return np.array(as_text(values.tolist()), dtype=object)


def _categorical(codes: Array, categories: Any, ordered: bool = False) -> pd.Categorical:
    """Build categories from codes, where a category may itself be missing, or be listed twice."""
    is_missing = np.isin(codes, _MISSING_CODES) | np.isnan(codes)
    codes = np.where(is_missing, -1, codes).astype(np.int64)
    if np.any((codes < -1) | (codes >= len(categories))):
        raise InputError("its codes do not match its categories")
    new_codes, distinct = pd.factorize(np.asarray(categories))
    new_codes = np.append(new_codes, -1)  # where the code -1 looks
    return pd.Categorical.from_codes(new_codes[codes], distinct, ordered)
