"""Counts that are too large for memory, as an AnnData whose matrix is a Dask array."""

import warnings
from typing import Any

import anndata
import numpy as np
from scipy import sparse

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import compact
from rmtspca.io.cleaning.checks import judge_values
from rmtspca.io.cleaning.probes import genes_of_probes
from rmtspca.io.formats.stored_counts import StoredCounts
from rmtspca.io.formats.stored_matrix import StoredMatrix
from rmtspca.io.joins import check_joined_samples
from rmtspca.io.metadata import writable
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix
from rmtspca.linalg.on_disk import as_chunks, stored_chunks


def can_stay_on_disk(stored: StoredCounts) -> bool:
    """Tell whether the counts are the stored matrix, with no need to turn it or add it up."""
    is_of_genes = genes_of_probes(stored.features) is None  # probes would have to be added up
    return len(stored.parts) == 1 and not stored.is_turned and is_of_genes


def lazy_counts(stored: StoredCounts, stated_values: str | None) -> anndata.AnnData:
    """Return what `clean_counts` would, with the checks that need only a few chunks of cells."""
    warn(
        "The counts would not fit in memory, so they are read from the file in chunks, "
        "several times over."
    )
    (matrix,) = stored.parts
    X = _as_dask(_chunks_of_cells(matrix), stored.is_wanted)
    cells = writable(stored.cells, "cell")
    genes = writable(stored.features[stored.is_wanted], "gene")
    if matrix.layout == "csr":
        stored.warn_if_blank(np.diff(matrix.indptr) == 0)
    chunks = Chunks.of(list(X.to_delayed().ravel()), list(X.chunks[0]), len(genes))
    check_joined_samples(chunks, cells, genes.index, stated_values)
    # A raw matrix may begin with whole chunks of empty droplets.
    first_filled = next((chunk for chunk in chunks if chunk.nnz), sparse.csr_matrix((1, 1)))
    kind = judge_values(first_filled, stated_values)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")
        return anndata.AnnData(X, obs=cells, var=genes, uns={"values": kind})


def _chunks_of_cells(matrix: StoredMatrix) -> Any:
    """Return a stored matrix as chunks of cells that have not been read."""
    if matrix.layout == "csc":  # it is sorted by cell, once, in the temporary folder
        return as_chunks(anndata.experimental.read_elem_lazy(matrix.node))
    return stored_chunks(matrix.node, matrix.shape)


def _as_dask(chunks: Chunks, is_wanted: Array) -> Any:
    """Return the wanted genes as a Dask array with one CSR block for each chunk."""
    import dask.array

    n_genes = int(is_wanted.sum())
    empty = sparse.csr_matrix((0, 0), dtype=np.float32)
    blocks = []
    for chunk in chunks.chunks:
        task = dask.delayed(_read_block)(chunk.source, is_wanted)
        blocks.append(dask.array.from_delayed(task, (chunk.n_cells, n_genes), meta=empty))
    return dask.array.concatenate(blocks)


def _read_block(source: Any, is_wanted: Array) -> Matrix:
    """Return the wanted genes of a chunk, or refuse them if a value is negative.

    `source` is a matrix, or a function that reads one.
    """
    block = compact(source() if callable(source) else source)
    if not is_wanted.all():
        block = block[:, is_wanted]
    if np.any(block.data < 0):
        raise InputError(
            "The matrix has negative values. Give the counts or the log-normalised values."
        )
    block.sum_duplicates()
    block.eliminate_zeros()
    return block
