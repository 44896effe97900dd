"""What the readers of all formats take and give."""

from dataclasses import dataclass

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.linalg.matrices import Matrix

SAMPLE_CELLS = 300  # enough to tell what kind of values a matrix holds
MAX_VALUE = 3e38  # about the largest number in single precision
_EXCERPT_LENGTH = 40  # characters, which any barcode or gene id fits in


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_counts`, each None if the user left it out."""

    orientation: str | None = None
    layer: str | None = None
    member: str | None = None
    genome: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    row_names: bool | None = None
    values: str | None = None
    other_fields: bool = False  # whether to fill `Counts.other_fields`, as `open_cells` asks


@dataclass
class Counts:
    """A cells × genes matrix as a file holds it, before any check."""

    matrix: Matrix
    cells: pd.DataFrame
    genes: pd.DataFrame
    # Whether a row or column may be annotation, such as gene lengths, as the format does not say.
    is_table: bool = False
    features_left_out: int = 0  # by the reader, because they are no genes
    # The file's other matrices, embeddings and notes, and the place of the counts among them,
    # such as "X" or "layers/counts". The place is None for counts that are a sum of layers.
    other_fields: anndata.AnnData | None = None
    place: str | None = "X"


def named(names: object) -> pd.DataFrame:
    """Return a table without columns, indexed by these names as text."""
    return pd.DataFrame(index=pd.Index(as_text(names), dtype=object))


def numbered(kind: str, count: int) -> list[str]:
    """Return names such as cell_1, cell_2 and so on."""
    return [f"{kind}_{number}" for number in range(1, count + 1)]


def excerpt(text: str) -> str:
    """Return the start of a field for a message, since that of a damaged file may be endless."""
    return text[:_EXCERPT_LENGTH]


def to_text(value: object) -> str:
    """Return one value as text. HDF5 gives its text as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_text(values: object) -> list[str]:
    """Return each value of an array, a list or a column as text."""
    # Plain text skips the call, as there may be millions of barcodes.
    return [value if type(value) is str else to_text(value) for value in np.asarray(values, object)]


def compact(block: Matrix) -> Matrix:
    """Return a matrix as CSR in single precision, which holds counts exactly up to 16 million."""
    # A value that is too large becomes infinity, which is later reported with its place.
    with np.errstate(all="ignore"):
        if block.dtype == np.float16:  # which SciPy does not take
            block = block.astype(np.float32)
        return sparse.csr_matrix(block, dtype=np.float32)


def stack_rows(row_blocks: list[Matrix], width: int) -> Matrix:
    """Stack sparse blocks of rows. Without any, the matrix has no rows and `width` columns."""
    if not row_blocks:
        return compact(np.zeros((0, width)))
    return sparse.vstack(row_blocks, format="csr")
