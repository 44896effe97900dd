"""The sizes beyond which a file is refused. Each lies well above any real dataset, and docs/own-data.md lists them."""

from rmtspca.common.errors import InputError
from rmtspca.common.memory import require_memory

MOST_NAMES = 50_000_000  # rows or columns; a raw 10x matrix has 7 million barcodes
LONGEST_LINE = 100_000_000  # characters; a header of two million barcodes has 40 million
MOST_BLANK_LINES = 100_000  # in a row
MOST_LAYERS = 5  # of compression, and of archives within archives
MOST_MEMBERS = 1_000_000  # of an archive
MOST_UNPACKED = 200e9  # bytes
BYTES_PER_NAME = 150


def require_shape(rows: int, columns: int) -> None:
    if min(rows, columns) < 0 or max(rows, columns) > MOST_NAMES:
        raise InputError(
            f"the matrix is said to be {rows:,} × {columns:,}, and the limit is {MOST_NAMES:,} on a side. "
            "The file is probably damaged."
        )
    way_out = "Use the filtered matrix, not the raw one."
    require_memory(
        BYTES_PER_NAME * (rows + columns), f"Naming {rows:,} × {columns:,} cells and genes", way_out
    )


def require_values(count: float, bytes_each: float = 16) -> None:
    way_out = "Use the filtered matrix, or save a subset of the cells and read that."
    require_memory(bytes_each * count, f"Reading {count:,.0f} values", way_out)
