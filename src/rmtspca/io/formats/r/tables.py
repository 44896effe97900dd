"""R's vectors and tables, as those of NumPy and pandas."""

from typing import Any

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import named
from rmtspca.io.formats.r.nodes import (
    NA_INTEGER,
    NUMBER_TYPES,
    Node,
    RType,
    has_slots,
    integers,
    slot,
    texts,
)
from rmtspca.io.limits import require_length


def is_table(node: Node) -> bool:
    """Tell whether a node is a data frame, or Bioconductor's DataFrame."""
    is_data_frame = node.kind == RType.LIST and has_slots(node, "row.names")
    return is_data_frame or has_slots(node, "listData", "nrows")


def to_table(node: Node) -> pd.DataFrame:
    """Return a table, less the columns that cannot be read. Unnamed rows get a RangeIndex."""
    if has_slots(node, "listData"):
        listed = slot(node, "listData")
        index = _index_of_bioconductor_table(node)
    else:
        listed = node
        index = _index_of_data_frame(node)
    stored_columns = listed.value if listed.kind == RType.LIST else []

    headings = []
    columns = []
    faults = []
    for heading, stored in zip(texts(slot(listed, "names")), stored_columns, strict=False):
        try:
            values = to_vector(stored)
            if len(values) != len(index):
                raise InputError("it has another length")
        except InputError as error:
            faults.append(f"{heading!r} ({error})")
        else:
            headings.append(heading)
            columns.append(values)
    if faults:
        warn(f"Left out column(s) of the R table: {', '.join(faults)}.")
    # Headings may repeat, so they cannot be the keys.
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(headings, axis=1)


def _index_of_bioconductor_table(node: Node) -> pd.Index:
    """Return the names of the rows, or else their positions."""
    stated = integers(slot(node, "nrows"))
    n_rows = abs(int(stated[-1])) if stated.size else 0
    require_length(n_rows)
    names = texts(slot(node, "rownames"))
    return named(names).index if names else pd.RangeIndex(n_rows)


def _index_of_data_frame(node: Node) -> pd.Index:
    """Return the names of the rows, or their positions if they are only numbered from 1."""
    row_names = slot(node, "row.names")
    names = texts(row_names)
    if names:
        return named(names).index
    numbers = integers(row_names)
    if numbers.size == 2 and numbers[0] == NA_INTEGER:  # R's short form: NA, and ± the length
        n_rows = abs(int(numbers[1]))
        require_length(n_rows)
        return pd.RangeIndex(n_rows)
    if np.array_equal(numbers, np.arange(1, numbers.size + 1)):
        return pd.RangeIndex(numbers.size)
    return named(numbers).index


def to_vector(node: Node) -> Any:
    """Return a vector or a factor as an array of NumPy or pandas, with its missing values."""
    if has_slots(node, "lengths", "values"):
        return _expand_runs(node)
    n_columns = np.prod(integers(slot(node, "dim"))[1:])  # 1 for a plain vector
    if node.kind not in (*NUMBER_TYPES, RType.STRINGS) or n_columns != 1:
        raise InputError("it is not one value for each row")
    if node.kind == RType.STRINGS:
        return np.array(node.value, dtype=object)
    if node.kind == RType.REAL:
        return node.value
    if has_slots(node, "levels"):
        return _to_categories(node)

    is_missing = node.value == NA_INTEGER
    if node.kind == RType.LOGICAL:
        flags = node.value.astype(bool)
        return pd.arrays.BooleanArray(flags, is_missing) if is_missing.any() else flags
    return pd.arrays.IntegerArray(node.value, is_missing) if is_missing.any() else node.value


def _expand_runs(node: Node) -> Any:
    """Return the vector that Bioconductor's run-length encoding stands for."""
    lengths = integers(slot(node, "lengths"))
    values = to_vector(slot(node, "values"))
    if lengths.size != len(values) or np.any(lengths < 0):
        raise InputError("it is damaged")
    require_length(int(lengths.sum()))
    return values[np.repeat(np.arange(lengths.size), lengths)]


def _to_categories(factor: Node) -> pd.Categorical:
    """Return a factor, whose codes count from 1, and whose levels may include NA."""
    stored_levels = slot(factor, "levels")
    levels = stored_levels.value if stored_levels.kind == RType.STRINGS else []
    is_given = factor.value != NA_INTEGER
    positions = factor.value[is_given] - 1
    if np.any((positions < 0) | (positions >= len(levels))):
        raise InputError("its codes do not match its levels")
    code_of_level, categories = pd.factorize(np.array(levels, dtype=object))
    codes = np.full(factor.value.size, -1)  # pandas' code for a missing value
    codes[is_given] = code_of_level[positions]
    return pd.Categorical.from_codes(codes, categories)
