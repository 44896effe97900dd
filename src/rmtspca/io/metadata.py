"""Bringing a table of cell or gene annotation into a form that an h5ad file can hold."""

import numpy as np
import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.base import as_text


def writable(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """With text for an index, and each column as numbers, booleans, text or categories under a name that HDF5 takes."""
    columns, renamed = {}, []
    for place, heading in enumerate(as_text(table.columns)):
        name = _storable(heading).replace("/", "_")
        name = (
            f"{name.strip('_.') or 'unnamed'}_column"
            if name in ("", ".", "_index", "__categories")
            else name
        )
        while name in columns:
            name += "_"
        renamed += [f"{heading!r} to {name!r}"] if name != heading else []
        columns[name] = _column(table.iloc[:, place])
    if renamed:
        warn(
            f"Renamed column(s) of the {kind} annotation, which h5ad could not store: {', '.join(renamed)}."
        )
    return pd.DataFrame(
        columns, pd.Index([_storable(name) for name in as_text(table.index)], dtype=object)
    )


def _storable(text: str) -> str:
    return (
        text
        if text.isascii() and "\0" not in text
        else text.replace("\0", "").encode(errors="replace").decode()
    )


def _column(values: pd.Series) -> object:
    dtype, missing = values.dtype, values.isna().to_numpy()
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return values.to_numpy()
    if pd.api.types.is_bool_dtype(dtype) or pd.api.types.is_integer_dtype(dtype):
        return values.array
    if pd.api.types.is_float_dtype(dtype):
        return values.to_numpy(np.float64, na_value=np.nan)
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.categories.dtype.kind in "biuf":
            return values.array
        names = pd.Index([_storable(name) for name in as_text(dtype.categories)], dtype=object)
        if names.is_unique and len(names):
            return pd.Categorical.from_codes(values.cat.codes, names, bool(dtype.ordered))
    text = np.array([_storable(value) for value in as_text(values)], dtype=object)
    if not missing.any():
        return pd.Series(text, dtype=object).array
    if missing.all():
        return np.full(len(values), np.nan)
    text[missing] = None
    codes, categories = pd.factorize(text)
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object))
