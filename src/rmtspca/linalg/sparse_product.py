"""ZᵀZ·Y for a sparse Z, centred, and a few columns Y: the product that the solvers repeat a thousand times.

SciPy and BLAS are both slow at this shape. Here the columns of Y are the lanes of one vector instruction.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from rmtspca.linalg.matrices import Array, Matrix

NARROW, MEDIUM, WIDE = 8, 16, 32
# Entries are summed four at a time into separate totals, so that no addition waits for the one before.
STRIDE = 4


@intrinsic(prefer_literal=True)
def _sum_rows(
    _context: Any,
    indices: Any,
    weights: Any,
    source: Any,
    target: Any,
    first: Any,
    end: Any,
    row: Any,
    lanes: Any,
) -> tuple[Any, Any]:
    """target[row] = weights[first:end] @ source[indices[first:end]], which Numba would not vectorise by itself."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, (start, stop, target_row) = (
            ir.VectorType(ir.FloatType(), lanes.literal_value),
            values[4:7],
        )
        index_data, weight_data, *matrices = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:4], values[:4], strict=True)
        )
        source_rows, target_rows = (builder.bitcast(data, vector.as_pointer()) for data in matrices)
        zeros, first_lane = vector(None), ir.VectorType(ir.IntType(32), vector.count)(None)
        totals = [cgutils.alloca_once(builder, vector) for _ in range(STRIDE)]
        for total in totals:
            builder.store(zeros, total)
        with cgutils.for_range_slice(builder, start, stop, start.type(STRIDE)) as (position, _):
            for offset, total in enumerate(totals):
                entry = builder.add(position, start.type(offset))
                index, weight = (
                    builder.load(builder.gep(data, [entry])) for data in (index_data, weight_data)
                )
                spread = builder.insert_element(zeros, weight, ir.IntType(32)(0))
                term = builder.fmul(
                    builder.shuffle_vector(spread, zeros, first_lane),
                    builder.load(builder.gep(source_rows, [index]), align=4),
                    flags=["contract"],
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        result = builder.load(totals[0])
        for total in totals[1:]:
            result = builder.fadd(result, builder.load(total))
        builder.store(result, builder.gep(target_rows, [target_row]), align=4)

    return types.void(
        indices, weights, source, target, types.intp, types.intp, types.intp, lanes
    ), emit


@njit(cache=True, nogil=True)
def _multiply(indptr: Array, indices: Array, values: Array, source: Array, target: Array) -> None:
    """target = M · source, for the padded CSR matrix M."""
    for row in range(indptr.size - 1):
        first, end = indptr[row], indptr[row + 1]
        if source.shape[1] == NARROW:
            _sum_rows(indices, values, source, target, first, end, row, NARROW)  # type: ignore[call-arg]
        elif source.shape[1] == MEDIUM:
            _sum_rows(indices, values, source, target, first, end, row, MEDIUM)  # type: ignore[call-arg]
        else:
            _sum_rows(indices, values, source, target, first, end, row, WIDE)  # type: ignore[call-arg]


@njit(cache=True, nogil=True)
def _centred_product(
    by_cell: Any, by_gene: Any, vectors: Array, of_cells: Array, of_genes: Array, out: Array
) -> None:
    """Centring the cells' scores between the two products is the same as centring the matrix."""
    n_genes, width = vectors.shape
    for gene in range(n_genes):
        for lane in range(of_genes.shape[1]):
            of_genes[gene, lane] = vectors[gene, lane] if lane < width else 0
    _multiply(*by_cell, of_genes, of_cells)  # type: ignore[call-arg]
    for lane in range(width):
        mean = np.float32(of_cells[:, lane].mean())
        for cell in range(len(of_cells)):
            of_cells[cell, lane] -= mean
    _multiply(*by_gene, of_cells, of_genes)  # type: ignore[call-arg]
    for gene in range(n_genes):
        for lane in range(width):
            out[gene, lane] = of_genes[gene, lane]


def _padded(compressed: Matrix) -> tuple[Array, Array, Array]:
    """The arrays of a CSR or CSC matrix, with zeros that make each line's length a multiple of STRIDE."""
    lengths = np.diff(compressed.indptr)
    missing = -lengths % STRIDE
    indptr = np.concatenate([[0], np.cumsum(lengths + missing, dtype=np.intp)])
    is_stored = np.repeat(
        np.tile([True, False], lengths.size), np.column_stack([lengths, missing]).ravel()
    )
    indices, values = np.zeros(indptr[-1], np.int32), np.zeros(indptr[-1], np.float32)
    indices[is_stored], values[is_stored] = compressed.indices, compressed.data
    return indptr, indices, values


def _aligned_zeros(rows: int, lanes: int) -> Array:
    """Rows that touch as few cache lines as can be."""
    buffer = np.zeros(rows * lanes + MEDIUM, dtype=np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + rows * lanes].reshape(rows, lanes)


class SparseRows:
    """Multiplies by a CSR matrix in single precision."""

    def __init__(self, X: Matrix) -> None:
        self._rows, self._shape = _padded(X), X.shape

    def __matmul__(self, vectors: Array) -> Array:
        target, source = (_aligned_zeros(rows, WIDE) for rows in self._shape)
        result = np.empty((len(target), vectors.shape[1]), np.float32)
        for start in range(0, vectors.shape[1], WIDE):
            width = min(WIDE, vectors.shape[1] - start)
            source[:, :width] = vectors[:, start : start + width]
            _multiply(*self._rows, source, target)
            result[:, start : start + width] = target[:, :width]
        return result


class SparseGram:
    """Multiplies by the centred ZᵀZ in single precision. Its buffers make it unfit to share among threads."""

    def __init__(self, Z: Matrix) -> None:
        self._by_cell, self._by_gene = _padded(Z), _padded(Z.tocsc())
        self._buffers = {
            lanes: [_aligned_zeros(rows, lanes) for rows in Z.shape]
            for lanes in (NARROW, MEDIUM, WIDE)
        }

    def __matmul__(self, vectors: Array) -> Array:
        vectors = np.ascontiguousarray(
            vectors, dtype=np.float32
        )  # or each type and layout is compiled anew
        result = np.empty_like(vectors)
        for start in range(0, vectors.shape[1], WIDE):
            part, out = vectors[:, start : start + WIDE], result[:, start : start + WIDE]
            buffers = self._buffers[min(lanes for lanes in self._buffers if lanes >= part.shape[1])]
            _centred_product(self._by_cell, self._by_gene, part, *buffers, out)  # type: ignore[call-arg]
        return result
