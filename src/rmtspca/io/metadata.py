"""Bringing a table of cell or gene annotation into a form that an h5ad file can hold."""

import numpy as np
import pandas as pd

from rmtspca.common.errors import warn
from rmtspca.io.base import as_text

_RESERVED_HEADINGS = ("", ".", "_index", "__categories")  # by HDF5 or by anndata
_NUMERIC_KINDS = "biuf"  # NumPy's codes for booleans, integers and floats


def writable(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the table with text for an index, and with headings and columns that HDF5 takes.

    `kind` is "cell" or "gene", for the warning about any column that has to be renamed.
    """
    columns: dict[str, object] = {}
    renamed = []
    for place, heading in enumerate(as_text(table.columns)):
        name = _storable_heading(heading)
        while name in columns:
            name += "_"
        if name != heading:
            renamed.append(f"{heading!r} to {name!r}")
        columns[name] = _storable_column(table.iloc[:, place])
    if renamed:
        warn(
            f"Renamed column(s) of the {kind} annotation, which h5ad could not store: "
            f"{', '.join(renamed)}."
        )
    return pd.DataFrame(columns, _storable_index(table.index))


def _storable_text(text: str) -> str:
    """Return text without the zero bytes and the lone surrogates that HDF5 refuses."""
    if text.isascii() and "\0" not in text:
        return text
    return text.replace("\0", "").encode(errors="replace").decode()


def _storable_index(values: object) -> pd.Index:
    """Return any values as an index of text that HDF5 takes."""
    return pd.Index([_storable_text(text) for text in as_text(values)], dtype=object)


def _storable_heading(heading: str) -> str:
    """Return a heading that can be the name of an element in HDF5."""
    name = _storable_text(heading).replace("/", "_")
    if name in _RESERVED_HEADINGS:
        return f"{name.strip('_.') or 'unnamed'}_column"
    return name


def _storable_column(column: pd.Series) -> object:
    """Return a column's values as numbers, booleans, text or categories."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in _NUMERIC_KINDS:
        return column.to_numpy()
    # Of pandas' types with missing values, anndata writes those of booleans and integers.
    if pd.api.types.is_bool_dtype(dtype) or pd.api.types.is_integer_dtype(dtype):
        return column.array
    if pd.api.types.is_float_dtype(dtype):
        return column.to_numpy(np.float64, na_value=np.nan)
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.categories.dtype.kind in _NUMERIC_KINDS:
            return column.array
        categories = _storable_index(dtype.categories)
        if categories.is_unique and len(categories):  # as text, 1 and "1" are no longer two
            return pd.Categorical.from_codes(column.cat.codes, categories, bool(dtype.ordered))
    return _as_text_or_categories(column)


def _as_text_or_categories(column: pd.Series) -> object:
    """Return a column as text, or as categories if some is missing, which only they can store."""
    is_missing = column.isna().to_numpy()
    texts = _storable_index(column)
    if not is_missing.any():
        return texts.array
    if is_missing.all():
        return np.full(len(column), np.nan)
    codes, categories = pd.factorize(np.where(is_missing, None, texts.to_numpy()))
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object))
