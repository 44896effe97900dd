"""What the format readers take and give."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.linalg.matrices import Matrix


@dataclass(frozen=True)
class ReadOptions:
    """See `read_counts`."""

    orientation: str | None = None
    layer: str | None = None
    member: str | None = None
    genome: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    row_names: bool | None = None


@dataclass
class Counts:
    """A cells × genes matrix as a file holds it, before any check."""

    matrix: Matrix
    cells: pd.DataFrame
    genes: pd.DataFrame
    is_table: bool = (
        False  # whether any of its lines may be annotation, since the format does not say
    )
    features_left_out: int = 0


def named(names: object) -> pd.DataFrame:
    """An empty table indexed by these names as text."""
    return pd.DataFrame(index=pd.Index(as_text(names), dtype=object))


def as_text(values: object) -> list[str]:
    return [
        value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in np.asarray(values, object)
    ]


def numbered(kind: str, count: int) -> list[str]:
    return [f"{kind}_{number}" for number in range(1, count + 1)]


def compact(block: Matrix) -> Matrix:
    """CSR in single precision, which holds counts exactly up to 16 million."""
    with np.errstate(
        all="ignore"
    ):  # a value that is too large becomes infinity, and is reported with its place
        return sparse.csr_matrix(
            block.astype(np.float32) if getattr(block, "dtype", None) == np.float16 else block,
            dtype=np.float32,
        )


def stack_rows(row_blocks: list[Matrix], width: int) -> Matrix:
    return sparse.vstack(row_blocks, format="csr") if row_blocks else compact(np.zeros((0, width)))
