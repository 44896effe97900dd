"""The product of a CSR matrix with 8, 16 or 32 columns, which a fit repeats up to a thousand times.

The columns are the *lanes* of one vector, so each stored value costs a single multiply-add, and the
sums stay in registers. Numba has no vector type, so that one loop is written in LLVM. The best
plain Numba loop keeps its sums in memory and takes twice as long. SciPy takes five times as long.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from rmtspca.linalg.matrices import Array

# The numbers of lanes that the kernel is compiled for.
NARROW = 8
MEDIUM = 16
WIDE = 32
# Successive entries go to this many separate sums, so that no addition waits for the last.
SUMS = 4
CACHE_LINE_BYTES = 64
FLOAT_BYTES = 4


def as_lanes(columns: Array) -> Array:
    """Return a copy of up to WIDE columns for the kernel, with zeros in the lanes to spare."""
    n_rows, n_columns = columns.shape
    lanes = empty_lanes(n_rows, min(size for size in (NARROW, MEDIUM, WIDE) if size >= n_columns))
    lanes[:, :n_columns] = columns
    lanes[:, n_columns:] = 0
    return lanes


def empty_lanes(n_rows: int, n_lanes: int) -> Array:
    """Return an array in single precision that starts where a cache line starts."""
    # One line longer than is needed, so that the start can be moved up to the next line.
    buffer = np.empty(n_rows * n_lanes + CACHE_LINE_BYTES // FLOAT_BYTES, dtype=np.float32)
    bytes_to_next_line = -buffer.ctypes.data % CACHE_LINE_BYTES
    start = bytes_to_next_line // FLOAT_BYTES
    return buffer[start : start + n_rows * n_lanes].reshape(n_rows, n_lanes)


@njit(cache=True, nogil=True)
def multiply(
    indptr: Array,
    indices: Array,
    values: Array,
    source: Array,
    target: Array,
    start: int,
    stop: int,
) -> None:
    """Set the rows of `target` from `start` to `stop` to those of the CSR matrix times `source`."""
    # Numba supplies `_typing_context` itself. As `Any`, the calls below pass the type checker.
    sum_rows: Any = _sum_rows
    for row in range(start, stop):
        first = indptr[row]
        end = indptr[row + 1]
        # The number of lanes must be a constant where the kernel is called.
        if source.shape[1] == NARROW:
            sum_rows(indices, values, source, target, first, end, row, NARROW)
        elif source.shape[1] == MEDIUM:
            sum_rows(indices, values, source, target, first, end, row, MEDIUM)
        else:
            sum_rows(indices, values, source, target, first, end, row, WIDE)


@intrinsic(prefer_literal=True)
def _sum_rows(
    _typing_context: Any,
    indices: Any,
    values: Any,
    source: Any,
    target: Any,
    first: Any,
    end: Any,
    row: Any,
    lanes: Any,
) -> tuple[Any, Any]:
    """Set target[row] = values[first:end] @ source[indices[first:end]], in vector instructions.

    Numba calls this function while it compiles, with the types of the arguments. It gets the
    signature, and the function that writes the instructions.
    """
    position = types.intp
    signature = types.void(indices, values, source, target, position, position, position, lanes)
    return signature, _emit_sum_rows


def _emit_sum_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Write the LLVM instructions of `_sum_rows`. A row of `source` or `target` is one vector.

    `arguments` are those of `_sum_rows`, from `indices` on. `builder.gep(array, [i])` is the
    address of array[i], and `vector(None)` is a vector of zeros.
    """

    def address_of(place: int) -> Any:
        """Return where the data of the array in this place of the arguments starts."""
        array_type = context.make_array(signature.args[place])
        return array_type(context, builder, arguments[place]).data

    n_lanes = signature.args[-1].literal_value
    vector = ir.VectorType(ir.FloatType(), n_lanes)
    indices = address_of(0)
    values = address_of(1)
    source_rows = builder.bitcast(address_of(2), vector.as_pointer())
    target_rows = builder.bitcast(address_of(3), vector.as_pointer())
    first, end, row = arguments[4:7]
    integer = first.type

    def add_entry(total: Any, entry: Any) -> None:
        """Write total += values[entry] * source[indices[entry]], as one fused instruction."""
        index = builder.load(builder.gep(indices, [entry]))
        value = _in_all_lanes(builder, builder.load(builder.gep(values, [entry])), vector)
        source_row = builder.load(builder.gep(source_rows, [index]), align=FLOAT_BYTES)
        term = builder.fmul(value, source_row, flags=["contract"])
        builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)

    zeros = vector(None)
    totals = [cgutils.alloca_once_value(builder, zeros) for _ in range(SUMS)]
    # The entries are taken SUMS at a time, and then the few that are left over.
    n_left_over = builder.srem(builder.sub(end, first), integer(SUMS))
    first_left_over = builder.sub(end, n_left_over)
    with cgutils.for_range_slice(builder, first, first_left_over, integer(SUMS)) as (entry, _):
        for offset, total in enumerate(totals):
            add_entry(total, builder.add(entry, integer(offset)))
    with cgutils.for_range(builder, end, start=first_left_over) as loop:
        add_entry(totals[0], loop.index)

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
