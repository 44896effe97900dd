"""R's vectors, tables and matrices, as those of NumPy, pandas and SciPy. Objects are known by their slots."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import compact, named, numbered
from rmtspca.io.limits import require_shape, require_values
from rmtspca.io.r.serialisation import (
    ENVIRONMENT,
    INTEGER,
    LIST,
    LOGICAL,
    NA_INTEGER,
    NULL,
    PAIRS,
    REAL,
    STRINGS,
    Node,
)
from rmtspca.linalg.damage import checked_csr
from rmtspca.linalg.matrices import Matrix, blocks

NOTHING = Node(NULL)
_NUMBERS = (INTEGER, REAL, LOGICAL)


def slot(node: Node, *path: str) -> Node:
    for name in path:
        node = node.attributes.get(name, NOTHING)
    return node


def texts(node: Node) -> list[str]:
    return ["NA" if text is None else text for text in node.value] if node.kind == STRINGS else []


def describe(node: Node) -> str:
    kinds = {
        LIST: "list",
        STRINGS: "character",
        REAL: "numeric",
        INTEGER: "integer",
        PAIRS: "workspace",
    }
    return f"an R object of class {', '.join(texts(slot(node, 'class'))) or kinds.get(node.kind, 'other')}"


def elements(node: Node) -> dict[str, Node]:
    """Of a list, a workspace, an environment or Bioconductor's SimpleList."""
    node = (
        slot(node, "listData")
        if "listData" in node.attributes
        else node.attributes.get(".xData", node)
    )
    if node.kind in (PAIRS, ENVIRONMENT):
        return {str(name): value for name, value in (node.value or {}).items()}
    values, names = node.value if node.kind == LIST else [], texts(slot(node, "names"))
    names = names if len(names) == len(values) else [""] * len(values)
    return {
        name or str(place): value
        for place, (name, value) in enumerate(zip(names, values, strict=True), 1)
    }


def vector(node: Node) -> Any:
    if (
        "lengths" in node.attributes and "values" in node.attributes
    ):  # Bioconductor's run-length encoding
        lengths = _integers(slot(node, "lengths"))
        if lengths.size != len(values := vector(slot(node, "values"))) or np.any(lengths < 0):
            raise InputError("it is damaged")
        require_shape(int(lengths.sum()), 0)
        return values[np.repeat(np.arange(lengths.size), lengths)]
    if node.kind not in (*_NUMBERS, STRINGS) or np.prod(_integers(slot(node, "dim"))[1:]) != 1:
        raise InputError("it is not one value for each row")
    if node.kind in (STRINGS, REAL):
        return np.array(node.value, dtype=object) if node.kind == STRINGS else node.value
    missing = node.value == NA_INTEGER
    if "levels" in node.attributes:
        levels = slot(node, "levels").value if slot(node, "levels").kind == STRINGS else []
        if np.any(~missing & ((node.value < 1) | (node.value > len(levels)))):
            raise InputError("its codes do not match its levels")
        codes, distinct = pd.factorize(np.array(levels, dtype=object))  # NA may be a level
        return pd.Categorical.from_codes(
            np.append(-1, codes)[np.where(missing, 0, node.value)], distinct
        )
    values = node.value.astype(bool) if node.kind == LOGICAL else node.value
    if not missing.any():
        return values
    return (
        pd.arrays.BooleanArray(values, missing)
        if node.kind == LOGICAL
        else pd.arrays.IntegerArray(values, missing)
    )


def is_table(node: Node) -> bool:
    return (node.kind == LIST and "row.names" in node.attributes) or {
        "listData",
        "nrows",
    } <= node.attributes.keys()


def table(node: Node) -> pd.DataFrame:
    """A data frame or a DataFrame. Without names for its rows, its index is a RangeIndex."""
    listed, names = (
        slot(node, "listData") if "listData" in node.attributes else node,
        slot(node, "rownames"),
    )
    numbers = _integers(
        slot(node, "nrows") if listed is not node else (names := slot(node, "row.names"))
    )
    is_counted = listed is not node or (numbers.size == 2 and numbers[0] == NA_INTEGER)
    length = abs(int(numbers[-1])) if is_counted and numbers.size else numbers.size
    require_shape(length, 0)
    given = texts(names) or (
        [] if is_counted or np.array_equal(numbers, np.arange(length) + 1) else numbers
    )
    index, columns, faults = named(given).index if len(given) else pd.RangeIndex(length), [], []
    headings = texts(slot(listed, "names"))
    for heading, column in zip(headings, listed.value if listed.kind == LIST else [], strict=False):
        try:
            if len(values := vector(column)) != len(index):
                raise InputError("it has another length")
            columns.append((heading, values))
        except InputError as error:
            faults.append(f"{heading!r} ({error})")
    if faults:
        warn(f"Left out column(s) of the R table: {', '.join(faults)}.")
    found = pd.DataFrame({place: values for place, (_, values) in enumerate(columns)}, index)
    return found.set_axis([heading for heading, _ in columns], axis=1)


def is_matrix(node: Node) -> bool:
    is_plain = node.kind in _NUMBERS and _integers(slot(node, "dim")).size == 2
    return is_plain or _integers(slot(node, "Dim")).size == 2 or "seed" in node.attributes


def shape_of(node: Node) -> tuple[int, int]:
    node = _unwrapped(node)[0]
    shape = _integers(node.attributes.get("Dim", slot(node, "dim")))
    if shape.size != 2:
        raise InputError(f"expected a matrix, found {describe(node)}.")
    require_shape(*(found := (int(shape[0]), int(shape[1]))))
    return found


def names_of(node: Node) -> list[list[str]]:
    """Of the rows and of the columns. Either is empty if the matrix has none."""
    inner, holder = _unwrapped(node)
    names = [texts(axis) for axis in elements(holder).values()]
    names = names if len(names) == 2 else [[], []]
    if "uplo" in inner.attributes and "diag" not in inner.attributes:
        names = [names[0] or names[1], names[1] or names[0]]
    return [
        found if len(found) == count else []
        for found, count in zip(names, shape_of(node), strict=True)
    ]


def name_tables(node: Node) -> list[pd.DataFrame]:
    axes = zip(names_of(node), ("row", "column"), shape_of(node), strict=True)
    return [named(names or numbered(kind, count)) for names, kind, count in axes]


def _unwrapped(node: Node) -> tuple[Node, Node]:
    """The matrix inside a DelayedMatrix that has only been given names, and the list of those."""
    names = NOTHING
    while "seed" in node.attributes:
        if set(node.attributes) - {"seed", "dimnames", "class"}:
            break
        names, node = names if names is not NOTHING else slot(node, "dimnames"), slot(node, "seed")
    if "seed" in node.attributes or "filepath" in node.attributes or "seeds" in node.attributes:
        raise InputError(
            "the matrix is delayed, or lies in another file. Save it with as(x, 'CsparseMatrix') in R."
        )
    return node, names if names is not NOTHING else node.attributes.get(
        "Dimnames", slot(node, "dimnames")
    )


def matrix(node: Node) -> Matrix:
    """Base R's, or any class of the Matrix package."""
    shape, node = shape_of(node), _unwrapped(node)[0]
    if "Dim" not in node.attributes:
        return _dense(_floats(node), shape)
    slots, (rows, columns) = node.attributes, shape
    upper, has_unit_diagonal = (
        texts(slot(node, "uplo")) == ["U"],
        texts(slot(node, "diag")) == ["U"],
    )
    indices = _integers(slots.get("i", slots.get("j", slot(node, "perm"))))
    values = _floats(slots["x"]) if "x" in slots else np.ones(indices.size, np.float32)
    if "p" in slots:
        by_column = "i" in slots
        found = checked_csr(
            values, indices, _integers(slots["p"]), shape[::-1] if by_column else shape
        )
        found = found.T if by_column else found
    elif "i" in slots or "perm" in slots:
        places = (
            (indices, _integers(slot(node, "j")))
            if "i" in slots
            else (np.arange(indices.size), indices - 1)
        )
        places = places[::-1] if _integers(slot(node, "margin")).tolist() == [2] else places
        try:
            found = compact(sparse.coo_matrix((values, places), shape))
        except ValueError as error:
            raise InputError(f"the matrix is damaged ({error}).") from None
    elif "uplo" not in slots and "diag" in slots and values.size in (0, rows):
        found = compact(
            sparse.diags(values, shape=shape) if values.size else sparse.csr_matrix(shape)
        )
    elif (
        "uplo" in slots and rows == columns and values.size == rows * (rows + 1) // 2
    ):  # packed, column by column
        found = compact(
            sparse.coo_matrix(
                (values, (np.tril_indices if upper else np.triu_indices)(rows)[::-1]), shape
            )
        )
    else:
        found = _dense(values, shape)
    if "uplo" in slots and rows == columns:
        half = (sparse.triu if upper else sparse.tril)(found, 1 if upper else -1)
        diagonal = sparse.diags(found.diagonal() * (not has_unit_diagonal), shape=shape)
        found = compact(half + diagonal + (0 * half if "diag" in slots else half.T))
    return compact(found + sparse.eye(*shape)) if has_unit_diagonal else found


def _dense(values: np.ndarray, shape: tuple[int, int]) -> Matrix:
    if values.size != shape[0] * shape[1]:
        raise InputError("the matrix is damaged: it has more or fewer values than its shape.")
    require_values(int(np.count_nonzero(values)))
    columns = values.reshape(shape[::-1])
    return sparse.vstack(
        [compact(columns[part]) for part in blocks(*columns.shape)] or [compact(columns)], "csr"
    ).T


def _integers(node: Node) -> np.ndarray:
    if node.kind == REAL:
        return np.nan_to_num(np.clip(node.value, -(2**31), 2**31 - 1)).astype(np.int64)
    return node.value if node.kind == INTEGER else np.zeros(0, np.int32)


def _floats(node: Node) -> np.ndarray:
    if node.kind not in _NUMBERS:
        raise InputError("the matrix does not hold numbers.")
    with np.errstate(
        all="ignore"
    ):  # a value that is too large becomes infinity, and is reported with its place
        values = node.value.astype(np.float32)
    if node.kind != REAL:
        values[node.value == NA_INTEGER] = np.nan
    return values
