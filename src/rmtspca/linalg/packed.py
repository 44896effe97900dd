"""Symmetric matrices kept as their upper triangles, which halves the products that sum over them."""

from functools import cache
from math import isqrt

import numpy as np

from rmtspca.linalg.matrices import Array


def pair_products(rows: Array, dtype: type) -> Array:
    """The upper triangle of each row's outer product with itself, as a column."""
    columns: Array = np.ascontiguousarray(rows.T, dtype)
    k = len(columns)
    products: Array = np.empty((k * (k + 1) // 2, len(rows)), dtype)
    for first in range(k):
        start = first * k - first * (first - 1) // 2
        np.multiply(columns[first], columns[first:], out=products[start : start + k - first])
    return products


def unpacked(triangles: Array) -> Array:
    """One symmetric matrix in double precision for each row."""
    k = (isqrt(8 * triangles.shape[1] + 1) - 1) // 2
    return triangles.take(_places(k)[0], axis=1).reshape(-1, k, k).astype(np.float64, copy=False)


def as_quadratic_forms(matrices: Array, dtype: type) -> Array:
    """Rows whose product with `pair_products(x)` is xᵀ·matrix·x."""
    _, upper, times = _places(matrices.shape[1])
    return (matrices.reshape(len(matrices), -1).take(upper, axis=1) * times).astype(
        dtype, copy=False
    )


@cache
def _places(k: int) -> tuple[Array, Array, Array]:
    first, second = np.triu_indices(k)
    in_triangle = np.empty((k, k), dtype=np.intp)
    in_triangle[first, second] = in_triangle[second, first] = np.arange(first.size)
    return in_triangle.ravel(), first * k + second, np.where(first == second, 1.0, 2.0)
