"""The matrices of base R and of its Matrix package, as sparse ones of SciPy.

The slots of the Matrix package tell a class's storage: `x` has the values, `i` and `j` their rows
and columns, and `p` where each compressed line starts. `uplo` says which triangle is stored, and
`diag` whether the diagonal is all ones. With `uplo` but without `diag`, a matrix is symmetric.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import InputError
from rmtspca.io.base import SAMPLE_CELLS, compact, named, numbered, stack_rows
from rmtspca.io.formats.r.nodes import (
    NA_INTEGER,
    NOTHING,
    NUMBER_TYPES,
    Node,
    RType,
    describe,
    elements,
    first_slot,
    has_slots,
    integers,
    slot,
    texts,
)
from rmtspca.io.layers import Samplers, choose_layer
from rmtspca.io.limits import require_shape, require_values
from rmtspca.linalg.damage import checked_csr
from rmtspca.linalg.matrices import Array, Matrix, blocks

_VALUES_GLANCED_AT = 100_000  # to tell whether a matrix holds whole numbers
_COLUMN_MARGIN = 2  # R numbers the rows 1 and the columns 2


def is_matrix(node: Node) -> bool:
    """Tell whether a node is a numeric matrix: of base R, of the Matrix package, or delayed.

    Bioconductor's DelayedMatrix wraps another matrix, its `seed`, with operations to be done on it.
    """
    is_of_base_r = node.kind in NUMBER_TYPES and integers(slot(node, "dim")).size == 2
    return is_of_base_r or integers(slot(node, "Dim")).size == 2 or has_slots(node, "seed")


def shape_of(node: Node) -> tuple[int, int]:
    """Return the numbers of rows and of columns."""
    node, _ = _unwrap(node)
    sizes = integers(first_slot(node, "Dim", "dim"))
    if sizes.size != 2:
        raise InputError(f"expected a matrix, found {describe(node)}.")
    n_rows, n_columns = sizes.tolist()
    require_shape(n_rows, n_columns)
    return n_rows, n_columns


def names_of(node: Node) -> tuple[list[str], list[str]]:
    """Return the names of the rows and of the columns. Either is empty if the matrix has none."""
    matrix, stored_names = _unwrap(node)
    n_rows, n_columns = shape_of(node)
    names = [texts(axis) for axis in elements(stored_names).values()]
    if len(names) != 2:
        return [], []
    row_names, column_names = names
    if _is_symmetric(matrix):  # which may name only one axis
        row_names = row_names or column_names
        column_names = column_names or row_names
    return (
        row_names if len(row_names) == n_rows else [],
        column_names if len(column_names) == n_columns else [],
    )


def name_tables(node: Node) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return empty tables that are indexed by the rows and by the columns, if need be numbered."""
    row_names, column_names = names_of(node)
    n_rows, n_columns = shape_of(node)
    rows = named(row_names or numbered("row", n_rows))
    columns = named(column_names or numbered("column", n_columns))
    return rows, columns


def to_matrix(node: Node) -> Matrix:
    """Return the values as a sparse matrix in single precision, in R's orientation."""
    shape = shape_of(node)
    node, _ = _unwrap(node)
    if not has_slots(node, "Dim"):  # base R
        return _from_dense(_floats(node), shape)
    matrix = _stored_part(node, shape)
    if has_slots(node, "uplo") and shape[0] == shape[1]:
        matrix = _from_triangle(matrix, node)
    if _has_unit_diagonal(node):
        matrix = compact(matrix + sparse.eye(*shape))
    return matrix


def choose_assay(matrices: dict[str, Node], wanted: str | None) -> str:
    """Return the matrix of an experiment that is `wanted`, or else the one with the counts."""
    if not matrices:
        raise InputError("the object holds no matrix.")
    # This glance spares converting every other matrix of the object.
    if wanted is None and "counts" in matrices and _holds_whole_numbers(matrices["counts"]):
        return "counts"
    return choose_layer(samplers_of(matrices), wanted, main="counts")


def samplers_of(matrices: dict[str, Node]) -> Samplers:
    """Return for each matrix of genes × cells a function that gives its first cells, as rows."""
    return {name: partial(_first_cells, node) for name, node in matrices.items()}


def _first_cells(node: Node) -> Matrix:
    """Return the first columns of a matrix, as rows."""
    return to_matrix(node)[:, :SAMPLE_CELLS].T.tocsr()


def _holds_whole_numbers(node: Node) -> bool:
    """Tell whether the first stored values are whole numbers, and not all zero."""
    values = node.attributes.get("x", node).value  # a matrix of base R is its own values
    if not isinstance(values, np.ndarray):
        return False
    first = values[:_VALUES_GLANCED_AT]
    return bool(first.any()) and not np.any(first % 1)


def _unwrap(node: Node) -> tuple[Node, Node]:
    """Return the matrix inside a DelayedMatrix that has only been given names, and those names.

    A matrix that is not delayed is returned as it is, with its own list of names. One with other
    operations pending, or in another file, is refused.
    """
    names = NOTHING
    while has_slots(node, "seed") and set(node.attributes) <= {"seed", "dimnames", "class"}:
        if names is NOTHING:  # the outermost names are the latest
            names = slot(node, "dimnames")
        node = slot(node, "seed")
    if first_slot(node, "seed", "seeds", "filepath") is not NOTHING:
        raise InputError(
            "the matrix is delayed, or lies in another file. "
            "Save it with as(x, 'CsparseMatrix') in R."
        )
    if names is NOTHING:
        names = first_slot(node, "Dimnames", "dimnames")
    return node, names


def _is_symmetric(node: Node) -> bool:
    """Tell whether the triangle that is stored stands for the other one too."""
    return has_slots(node, "uplo") and not has_slots(node, "diag")


def _stores_upper_triangle(node: Node) -> bool:
    """Tell whether it is the upper triangle that is stored."""
    return texts(slot(node, "uplo")) == ["U"]


def _has_unit_diagonal(node: Node) -> bool:
    """Tell whether the diagonal is all ones, whatever is stored for it."""
    return texts(slot(node, "diag")) == ["U"]


def _stored_part(node: Node, shape: tuple[int, int]) -> Matrix:
    """Return the values that a class of the Matrix package stores, each in its place."""
    n_rows, n_columns = shape
    indices = integers(first_slot(node, "i", "j", "perm"))
    # A pattern or a permutation stores only where its ones are.
    values = _floats(slot(node, "x")) if has_slots(node, "x") else np.ones(indices.size, np.float32)

    if has_slots(node, "p", "i"):  # compressed columns
        return checked_csr(values, indices, integers(slot(node, "p")), (n_columns, n_rows)).T
    if has_slots(node, "p"):  # compressed rows
        return checked_csr(values, indices, integers(slot(node, "p")), shape)
    if has_slots(node, "i"):  # triplets
        return _from_triplets(values, indices, integers(slot(node, "j")), shape)
    if has_slots(node, "perm"):  # the place of the one in each row, or in each column, from 1
        lines = np.arange(indices.size)
        if integers(slot(node, "margin")).tolist() == [_COLUMN_MARGIN]:
            return _from_triplets(values, indices - 1, lines, shape)
        return _from_triplets(values, lines, indices - 1, shape)

    is_diagonal = has_slots(node, "diag") and not has_slots(node, "uplo")
    if is_diagonal and values.size in (0, n_rows):
        diagonal = np.arange(values.size)
        return _from_triplets(values, diagonal, diagonal, shape)
    is_packed = n_rows == n_columns and values.size == n_rows * (n_rows + 1) // 2
    if has_slots(node, "uplo") and is_packed:
        # R packs a triangle by column, which is how NumPy lists the opposite one by row.
        opposite_triangle = np.tril_indices if _stores_upper_triangle(node) else np.triu_indices
        columns, rows = opposite_triangle(n_rows)
        return _from_triplets(values, rows, columns, shape)
    return _from_dense(values, shape)


def _from_triangle(stored: Matrix, node: Node) -> Matrix:
    """Return a triangular or symmetric matrix, without any unit diagonal.

    A dense class stores the other triangle as well, but what it has there means nothing.
    """
    triangle = sparse.triu(stored, 1) if _stores_upper_triangle(node) else sparse.tril(stored, -1)
    matrix = triangle + triangle.T if _is_symmetric(node) else triangle
    if not _has_unit_diagonal(node):
        matrix = matrix + sparse.diags(stored.diagonal(), shape=stored.shape)
    return compact(matrix)


def _from_triplets(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    """Return the matrix that has each value at its row and column, which count from 0."""
    try:
        return compact(sparse.coo_matrix((values, (rows, columns)), shape))
    except ValueError as error:
        raise InputError(f"the matrix is damaged ({error}).") from None


def _from_dense(values: Array, shape: tuple[int, int]) -> Matrix:
    """Return the matrix whose values are listed column by column."""
    n_rows, n_columns = shape
    if values.size != n_rows * n_columns:
        raise InputError("the matrix is damaged: it has more or fewer values than its shape.")
    require_values(int(np.count_nonzero(values)))
    columns = values.reshape(n_columns, n_rows)
    return stack_rows([compact(columns[part]) for part in blocks(n_columns, n_rows)], n_rows).T


def _floats(node: Node) -> Array:
    """Return a numeric vector in single precision, with NaN for what is missing."""
    if node.kind not in NUMBER_TYPES:
        raise InputError("the matrix does not hold numbers.")
    # A value that is too large becomes infinity, which is later reported with its place.
    with np.errstate(all="ignore"):
        values = node.value.astype(np.float32)
    if node.kind != RType.REAL:
        values[node.value == NA_INTEGER] = np.nan
    return values
