"""ZᵀZ·Y for sparse Z and a few columns Y, the product that the solvers repeat a thousand times.

SciPy and BLAS are both slow at this shape. Here the columns of Y are the lanes of one vector instruction.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from rmtspca.matrices import Array, Matrix

NARROW, WIDE = 8, 16


@intrinsic(prefer_literal=True)
def _add_scaled_row(
    _context: Any, target: Any, target_row: Any, source: Any, source_row: Any, weight: Any, lanes: Any
) -> tuple[Any, Any]:
    """target[target_row] += weight * source[source_row], which Numba would not vectorise by itself."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), lanes.literal_value)

        def row(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [values[position + 1]])

        weights = ir.Constant(vector, ir.Undefined)
        for lane in range(vector.count):
            weights = builder.insert_element(weights, values[4], ir.Constant(ir.IntType(32), lane))
        product = builder.fmul(weights, builder.load(row(2), align=4), flags=["contract"])
        total = builder.fadd(builder.load(row(0), align=4), product, flags=["contract"])
        builder.store(total, row(0), align=4)

    return types.void(target, types.intp, source, types.intp, types.float32, lanes), emit


@njit(cache=True, nogil=True)
def _scatter(indptr: Array, indices: Array, values: Array, source: Array, target: Array) -> None:
    """target += Mᵀ · source, for the CSR matrix M."""
    for row in range(indptr.size - 1):
        entries = range(np.uintp(indptr[row]), np.uintp(indptr[row + 1]))
        if source.shape[1] == NARROW:
            for entry in entries:
                _add_scaled_row(target, indices[entry], source, row, values[entry], NARROW)  # type: ignore[call-arg]
        else:
            for entry in entries:
                _add_scaled_row(target, indices[entry], source, row, values[entry], WIDE)  # type: ignore[call-arg]


def _aligned_zeros(rows: int, lanes: int) -> Array:
    """Rows that never straddle a cache line."""
    buffer = np.zeros(rows * lanes + WIDE, dtype=np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + rows * lanes].reshape(rows, lanes)


class SparseGram:
    """Multiplies by ZᵀZ in single precision, without forming it."""

    def __init__(self, Z: Matrix) -> None:
        self._by_cell = Z.astype(np.float32)
        self._by_gene = self._by_cell.tocsc()

    def __matmul__(self, vectors: Array) -> Array:
        n_cells, n_genes = self._by_cell.shape
        result = np.empty(vectors.shape, dtype=np.float32)
        for start in range(0, vectors.shape[1], WIDE):
            part = vectors[:, start : start + WIDE]
            width = part.shape[1]
            lanes = NARROW if width <= NARROW else WIDE
            product = _aligned_zeros(n_genes, lanes)
            product[:, :width] = part
            for matrix, rows in ((self._by_gene, n_cells), (self._by_cell, n_genes)):
                source, product = product, _aligned_zeros(rows, lanes)
                _scatter(matrix.indptr, matrix.indices, matrix.data, source, product)
            result[:, start : start + WIDE] = product[:, :width]
        return result
