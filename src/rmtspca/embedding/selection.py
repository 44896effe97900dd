"""Which cells and genes `embed` learns from, and which root evens out their noise."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array, Matrix, detected_in
from rmtspca.preprocessing.filters import Survey, copies_among, fitted_cells, fitted_genes
from rmtspca.preprocessing.values import kind_of_values

# The sample that is held in memory has up to this many stored values, which take about 1 GB in
# the fit. It has no fewer cells than the second number, however deep they are.
MAX_SAMPLED_VALUES = 30_000_000
LEAST_SAMPLED_CELLS = 10_000


@dataclass(frozen=True)
class Selection:
    """The part of a matrix of counts that is fitted.

    Attributes
    ----------
    cells, genes
        Masks over all cells and all genes.
    sampled
        The mask of those of `cells` that are held in memory. It is all of them if they fit.
    genes_detected
        For each of all cells, its number of genes with a count.
    cells_detected
        For each selected gene, the number of sampled cells with a count.
    counts_molecules
        Whether the counts are of molecules, as opposed to amplified reads.
    kind
        What the values are, such as ``"counts"`` or ``"normalised"``.
    """

    cells: Array
    genes: Array
    sampled: Array
    genes_detected: Array
    cells_detected: Array
    counts_molecules: bool
    kind: str

    @property
    def power(self) -> float:
        """½, which evens out Poisson noise, or ⅓ for amplified reads, which are more skewed."""
        return 1 / 2 if self.counts_molecules else 1 / 3


def select_cells_and_genes(counts: Chunks, allowed_genes: Array) -> tuple[Selection, Matrix]:
    """Return the selection, and the counts of its sampled cells in its genes."""
    survey = Survey.of(counts)
    cells = fitted_cells(counts, survey)
    outcome = "Each is fitted once, or its noise would be signal."
    cells &= ~copies_among(survey.fingerprints, survey.genes_detected, outcome)
    sampled = _sample_that_fits(cells, survey.genes_detected)
    sample = sparse.csr_matrix(counts.cells(sampled).load())
    cells_detected = survey.cells_detected if sampled.all() else detected_in(sample)
    genes = fitted_genes(cells_detected, sample.shape[0], allowed_genes)
    selection = Selection(
        cells=cells,
        genes=genes,
        sampled=sampled,
        genes_detected=survey.genes_detected,
        cells_detected=cells_detected[genes],
        counts_molecules=survey.counts_molecules(cells),
        kind=kind_of_values(next(iter(counts))),  # the first chunk stands for all
    )
    # As a chunk, since that selects the genes on all threads.
    return selection, Chunks.whole(sample).genes(genes).load()


def _sample_that_fits(cells: Array, genes_detected: Array) -> Array:
    """Return the mask of a random sample of the marked cells, the same in memory and from disk."""
    # A cell has a stored value for each gene that it detects.
    n_that_fit = int(MAX_SAMPLED_VALUES / genes_detected[cells].mean())
    shuffled = np.random.default_rng(0).permutation(np.flatnonzero(cells))
    sampled = np.zeros_like(cells)
    sampled[shuffled[: max(n_that_fit, LEAST_SAMPLED_CELLS)]] = True
    return sampled
