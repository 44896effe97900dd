"""The sizes beyond which a file is refused.

Each lies well above any real dataset, and docs/own-data.md lists them.
"""

from rmtspca.common.errors import InputError
from rmtspca.common.memory import require_memory

MAX_NAMES = 50_000_000  # of rows or of columns; a raw 10x matrix has 7 million barcodes
MAX_LINE_LENGTH = 100_000_000  # a header of two million barcodes has 40 million characters
MAX_BLANK_LINES = 100_000  # in a row
MAX_NESTING = 5  # layers of compression, or of archives within archives
MAX_ARCHIVE_MEMBERS = 1_000_000
MAX_UNPACKED_BYTES = 200e9
MAX_R_DEPTH = 150  # levels of nesting in an R object, which Python's recursion must follow

BYTES_PER_SPARSE_VALUE = 8  # the value in single precision, and its index
_BYTES_PER_NAME = 150  # a Python string, with its entries in an index


def require_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a shape that is beyond the limit, or whose names alone would not fit in memory."""
    if min(n_rows, n_columns) < 0 or max(n_rows, n_columns) > MAX_NAMES:
        raise InputError(
            f"the matrix is said to be {n_rows:,} × {n_columns:,}, and the limit is "
            f"{MAX_NAMES:,} on a side. The file is probably damaged."
        )
    require_memory(
        _BYTES_PER_NAME * (n_rows + n_columns),
        f"Naming {n_rows:,} × {n_columns:,} cells and genes",
        "Use the filtered matrix, not the raw one.",
    )


def require_length(n_names: int) -> None:
    """Refuse one column, or one line, of more names than a matrix may have on a side."""
    require_shape(n_names, n_columns=0)


def require_values(n_values: float, bytes_each: float = 2 * BYTES_PER_SPARSE_VALUE) -> None:
    """Refuse to read more values than fit in memory.

    The default is for a sparse matrix and one copy of it.
    """
    require_memory(
        bytes_each * n_values,
        f"Reading {n_values:,.0f} values",
        "Use the filtered matrix, or save a subset of the cells and read that.",
    )
