"""The first pass over a matrix on disk, which finds its copied cells and its constant part."""

from typing import NamedTuple, Self

import numpy as np

from rmtspca.common.progress import stage
from rmtspca.decomposition.biwhitening import require_size
from rmtspca.decomposition.copies import Copies, fingerprints_of
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, dense, detected_in, varies


class _ChunkFacts(NamedTuple):
    """What one chunk shows. Its genes are judged on its varying cells alone."""

    fingerprints: Array  # for each cell, by which its copies are found
    genes_detected: Array  # for each cell
    cell_varies: Array
    gene_varies: Array
    first_cell: Array  # the first varying cell's values: 1 × genes, or 0 × genes if none varies


class FirstPass(NamedTuple):
    """The cells and genes of a matrix that can take part in a fit."""

    copies: Copies
    cells: Array  # the mask of the cells that vary, among those that are not copies
    genes: Array  # the mask of the genes that vary

    @classmethod
    def over(cls, X: Chunks) -> Self:
        """Read X once."""
        require_size(X)
        stage("pass 1, finding constant genes")
        chunks = X.each(_facts_of)
        copies = Copies.by_fingerprint(
            np.concatenate([chunk.fingerprints for chunk in chunks]),
            np.concatenate([chunk.genes_detected for chunk in chunks]),
        )
        cell_varies = np.concatenate([chunk.cell_varies for chunk in chunks])
        varies_within_a_chunk = np.any([chunk.gene_varies for chunk in chunks], axis=0)
        # A gene that is constant in each chunk may still have another value in each.
        first_cells = np.vstack([chunk.first_cell for chunk in chunks])
        varies_between_chunks = np.any(first_cells != first_cells[:1], axis=0)
        return cls(
            copies=copies,
            cells=cell_varies[copies.is_original],
            genes=varies_within_a_chunk | varies_between_chunks,
        )

    @property
    def has_more_cells_than_genes(self) -> bool:
        """Whether the cells that take part outnumber the genes that do."""
        return bool(self.cells.sum() > self.genes.sum())


def _facts_of(X: Matrix) -> _ChunkFacts:
    """Look at one chunk."""
    cell_varies = varies(X, axis=1)
    varying = X if cell_varies.all() else X[cell_varies]
    gene_varies = varies(varying, axis=0) if cell_varies.any() else np.zeros(X.shape[1], bool)
    return _ChunkFacts(
        fingerprints=fingerprints_of(X),
        genes_detected=detected_in(X.T),  # transposed, since it counts by column
        cell_varies=cell_varies,
        gene_varies=gene_varies,
        first_cell=dense(varying[:1]).copy(),  # a view would keep the whole chunk in memory
    )
