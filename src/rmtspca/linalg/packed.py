"""Symmetric k × k matrices packed as their upper triangles, row by row, in k(k + 1)/2 numbers.

Sums of outer products, and quadratic forms, then become single matrix products of half the size.
"""

from functools import cache
from math import isqrt

import numpy as np

from rmtspca.linalg.matrices import Array


def pair_products(rows: Array, dtype: type) -> Array:
    """Return the packed outer product x·xᵀ of each row x, as pairs × rows.

    `rows` has k columns, and a *pair* is one of the k(k + 1)/2 products of two of them.
    """
    columns: Array = np.ascontiguousarray(rows.T, dtype)
    k = len(columns)
    products: Array = np.empty((k * (k + 1) // 2, len(rows)), dtype)
    start = 0
    for first in range(k):
        stop = start + k - first
        np.multiply(columns[first], columns[first:], out=products[start:stop])
        start = stop
    return products


def unpacked(triangles: Array) -> Array:
    """Return the symmetric matrix that each row packs, as rows × k × k in double precision."""
    n_pairs = triangles.shape[1]
    k = isqrt(2 * n_pairs)  # since k² ≤ k(k + 1) < (k + 1)²
    matrices = triangles.take(_packed_positions(k), axis=1).reshape(-1, k, k)
    return matrices.astype(np.float64, copy=False)


def as_quadratic_forms(matrices: Array, dtype: type) -> Array:
    """Return one row for each symmetric matrix M, whose product with `pair_products(x)` is xᵀMx.

    `matrices` is a stack, as matrices × k × k. Only the upper triangle of M is read.
    """
    n_matrices, k, _ = matrices.shape
    rows, columns = _upper_triangle(k)
    triangles = matrices.reshape(n_matrices, k * k).take(rows * k + columns, axis=1)
    occurrences = np.where(rows == columns, 1.0, 2.0)  # an entry off the diagonal stands twice in M
    return (triangles * occurrences).astype(dtype, copy=False)


@cache
def _upper_triangle(k: int) -> tuple[Array, Array]:
    """Return the row and the column of each packed number."""
    return np.triu_indices(k)


@cache
def _packed_positions(k: int) -> Array:
    """Return where each entry of a flattened k × k matrix stands in its packed form."""
    rows, columns = _upper_triangle(k)
    positions = np.empty((k, k), dtype=np.intp)
    positions[rows, columns] = np.arange(rows.size)
    positions[columns, rows] = np.arange(rows.size)
    return positions.ravel()
