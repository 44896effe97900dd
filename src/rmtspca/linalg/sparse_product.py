"""The product of a sparse matrix with a few columns, which the solvers repeat a thousand times.

SciPy and BLAS are both slow at this shape. Here the columns are the lanes of one vector
instruction, so each stored value costs a single multiply-add.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from rmtspca.linalg.matrices import Array, Matrix

# The numbers of lanes that the kernel is compiled for. Columns are padded with zeros to fit.
NARROW = 8
MEDIUM = 16
WIDE = 32
# Entries are summed this many at a time into separate totals, so no addition waits for the last.
STRIDE = 4
CACHE_LINE_BYTES = 64
FLOAT_BYTES = 4


class _PaddedRows(NamedTuple):
    """The arrays of a CSR matrix, with each row padded by zeros to a multiple of STRIDE."""

    indptr: Array
    indices: Array
    values: Array


class SparseRows:
    """A CSR matrix X that computes `X @ vectors` in single precision."""

    def __init__(self, X: Matrix) -> None:
        self._rows = _padded(X)
        self._shape = X.shape

    def __matmul__(self, vectors: Array) -> Array:
        """Return X · vectors."""
        n_rows, n_columns = self._shape
        source = _aligned_zeros(n_columns, WIDE)
        target = _aligned_zeros(n_rows, WIDE)
        result = np.empty((n_rows, vectors.shape[1]), np.float32)
        for start in range(0, vectors.shape[1], WIDE):
            width = min(WIDE, vectors.shape[1] - start)
            source[:, :width] = vectors[:, start : start + width]
            _multiply(self._rows, source, target)
            result[:, start : start + width] = target[:, :width]
        return result


class CentredSparse:
    """A CSR matrix with its genes centred, as products in single precision."""

    def __init__(self, uncentred: Matrix, means: Array) -> None:
        self.uncentred = uncentred
        self.means = means
        self._by_cell = SparseRows(uncentred)
        self._by_gene = SparseRows(uncentred.tocsc().T)
        self._unit = np.float32(1)

    def divide(self, divisor: float) -> None:
        """Divide the matrix by a number, in place."""
        self.uncentred.data /= np.float32(divisor)
        self.means = self.means / divisor
        self._unit *= np.float32(divisor)

    def dot(self, vectors: Array) -> Array:
        """Return C · vectors."""
        scores = self._by_cell @ vectors
        return (scores - scores.mean(axis=0, dtype=np.float64).astype(np.float32)) / self._unit

    def transposed_dot(self, vectors: Array) -> Array:
        """Return Cᵀ · vectors."""
        return self._by_gene @ (vectors - vectors.mean(axis=0)) / self._unit

    def gram_dot(self, vectors: Array) -> Array:
        """Return CᵀC · vectors."""
        return self.transposed_dot(self.dot(vectors))


class SparseGram:
    """The matrix CᵀC, where C is a CSR matrix Z with its genes centred, as a product with vectors.

    It works in single precision. Its buffers make it unfit to share among threads.
    """

    def __init__(self, Z: Matrix) -> None:
        n_cells, n_genes = Z.shape
        self._by_cell = _padded(Z)
        self._by_gene = _padded(Z.tocsc())
        widths = (NARROW, MEDIUM, WIDE)
        self._cell_buffers = {lanes: _aligned_zeros(n_cells, lanes) for lanes in widths}
        self._gene_buffers = {lanes: _aligned_zeros(n_genes, lanes) for lanes in widths}

    def __matmul__(self, vectors: Array) -> Array:
        """Return CᵀC · vectors."""
        # Numba would compile the kernel anew for each other type and layout.
        vectors = np.ascontiguousarray(vectors, dtype=np.float32)
        result = np.empty_like(vectors)
        for start in range(0, vectors.shape[1], WIDE):
            columns = slice(start, start + WIDE)
            width = vectors[:, columns].shape[1]
            lanes = min(lanes for lanes in self._cell_buffers if lanes >= width)
            _centred_product(
                self._by_cell,
                self._by_gene,
                vectors[:, columns],
                self._cell_buffers[lanes],
                self._gene_buffers[lanes],
                result[:, columns],
            )
        return result


def _padded(compressed: Matrix) -> _PaddedRows:
    """Pad the rows of a CSR matrix, or the columns of a CSC one."""
    lengths = np.diff(compressed.indptr)
    padding = -lengths % STRIDE
    indptr = np.concatenate([[0], np.cumsum(lengths + padding, dtype=np.intp)])
    # Each row is a run of its own values, and then a run of padding.
    run_lengths = np.column_stack([lengths, padding]).ravel()
    is_value = np.repeat(np.tile([True, False], lengths.size), run_lengths)
    indices = np.zeros(indptr[-1], np.int32)
    indices[is_value] = compressed.indices
    values = np.zeros(indptr[-1], np.float32)
    values[is_value] = compressed.data
    return _PaddedRows(indptr=indptr, indices=indices, values=values)


def _aligned_zeros(rows: int, lanes: int) -> Array:
    """Return a rows × lanes array of zeros that starts at the start of a cache line."""
    spare = CACHE_LINE_BYTES // FLOAT_BYTES
    buffer = np.zeros(rows * lanes + spare, dtype=np.float32)
    bytes_to_next_line = -buffer.ctypes.data % CACHE_LINE_BYTES
    start = bytes_to_next_line // FLOAT_BYTES
    return buffer[start : start + rows * lanes].reshape(rows, lanes)


@njit(cache=True, nogil=True)
def _centred_product(
    by_cell: _PaddedRows,
    by_gene: _PaddedRows,
    vectors: Array,
    cell_buffer: Array,
    gene_buffer: Array,
    out: Array,
) -> None:
    """Set `out` to CᵀC · vectors. Centring Z · vectors over the cells is the same as centring Z."""
    n_genes, width = vectors.shape
    for gene in range(n_genes):
        for lane in range(gene_buffer.shape[1]):
            gene_buffer[gene, lane] = vectors[gene, lane] if lane < width else 0
    _multiply(by_cell, gene_buffer, cell_buffer)
    for lane in range(width):
        mean = np.float32(cell_buffer[:, lane].mean())
        for cell in range(len(cell_buffer)):
            cell_buffer[cell, lane] -= mean
    _multiply(by_gene, cell_buffer, gene_buffer)
    for gene in range(n_genes):
        for lane in range(width):
            out[gene, lane] = gene_buffer[gene, lane]


@njit(cache=True, nogil=True)
def _multiply(matrix: _PaddedRows, source: Array, target: Array) -> None:
    """Set `target` to matrix · source. Both have NARROW, MEDIUM or WIDE columns."""
    indptr, indices, values = matrix
    sum_rows: Any = _sum_rows  # Numba passes its first argument
    for row in range(indptr.size - 1):
        start = indptr[row]
        stop = indptr[row + 1]
        # The number of lanes must be a constant where the kernel is called.
        if source.shape[1] == NARROW:
            sum_rows(indices, values, source, target, start, stop, row, NARROW)
        elif source.shape[1] == MEDIUM:
            sum_rows(indices, values, source, target, start, stop, row, MEDIUM)
        else:
            sum_rows(indices, values, source, target, start, stop, row, WIDE)


@intrinsic(prefer_literal=True)
def _sum_rows(
    _typing_context: Any,
    indices: Any,
    values: Any,
    source: Any,
    target: Any,
    start: Any,
    stop: Any,
    row: Any,
    lanes: Any,
) -> tuple[Any, Any]:
    """Set target[row] = values[start:stop] @ source[indices[start:stop]], in vector instructions.

    Numba would not vectorise this by itself. It calls this function while it compiles, with the
    types of the arguments, and gets the signature and the function that writes the instructions.
    """
    signature = types.void(
        indices, values, source, target, types.intp, types.intp, types.intp, lanes
    )
    return signature, _emit_sum_rows


def _emit_sum_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Write the LLVM instructions of `_sum_rows`. A row of `source` or `target` is one vector."""

    def data_of(position: int) -> Any:
        array_type = context.make_array(signature.args[position])
        return array_type(context, builder, arguments[position]).data

    vector = ir.VectorType(ir.FloatType(), signature.args[7].literal_value)
    indices = data_of(0)
    values = data_of(1)
    source_rows = builder.bitcast(data_of(2), vector.as_pointer())
    target_rows = builder.bitcast(data_of(3), vector.as_pointer())
    start, stop, row = arguments[4:7]

    totals = [cgutils.alloca_once(builder, vector) for _ in range(STRIDE)]
    for total in totals:
        builder.store(vector(None), total)  # None makes a vector of zeros

    with cgutils.for_range_slice(builder, start, stop, start.type(STRIDE)) as (position, _):
        for offset, total in enumerate(totals):
            # total += values[entry] * source[indices[entry]], as one fused instruction
            entry = builder.add(position, start.type(offset))
            index = builder.load(builder.gep(indices, [entry]))
            value = builder.load(builder.gep(values, [entry]))
            source_row = builder.load(builder.gep(source_rows, [index]), align=FLOAT_BYTES)
            term = builder.fmul(
                _in_all_lanes(builder, value, vector), source_row, flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)

    result = builder.load(totals[0])
    for total in totals[1:]:
        result = builder.fadd(result, builder.load(total))
    builder.store(result, builder.gep(target_rows, [row]), align=FLOAT_BYTES)


def _in_all_lanes(builder: Any, value: Any, vector: Any) -> Any:
    """Write the instructions that copy one number into every lane of a vector."""
    lane_number = ir.IntType(32)
    zeros = vector(None)
    in_first_lane = builder.insert_element(zeros, value, lane_number(0))
    always_the_first = ir.VectorType(lane_number, vector.count)(None)
    return builder.shuffle_vector(in_first_lane, zeros, always_the_first)
