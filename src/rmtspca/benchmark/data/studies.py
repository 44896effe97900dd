"""What the tracks of a whole study do to a replicate.

They make its batches uneven, choose the queries of label transfer, or hold out molecules.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rmtspca.benchmark.data.protocol import has_whole_counts, with_size_factors
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.linalg.matrices import Array, column_means, squared

HELD_OUT_SHARE = 0.1  # of the molecules, as in Open Problems' task of denoising
NULL_GENES = 100
NULL_PREFIX = "simulated-null-"
LEAST_CELLS = 10  # of a query, and of a type both in and outside a batch for it to be picked
PANEL_GENES = 300  # as many as an imaging panel has

Case = dict[str, Any]  # docs/adding-a-method.md lists its keys


class TypeInBatch(NamedTuple):
    """A cell type, and a batch that has it."""

    batch: str
    cell_type: str


def pick_a_type(cells: CellSet, labels: Array, rng: np.random.Generator) -> TypeInBatch:
    """Return a random batch and type, of which enough cells are both in and outside that batch."""
    choices = [
        TypeInBatch(str(batch), cell_type)
        for batch in np.unique(cells.batches)
        for cell_type in _shared_types(labels, cells.batches == batch)
    ]
    if not choices:
        raise Skip(f"No cell type has {LEAST_CELLS} cells both in a batch and outside it.")
    return choices[rng.integers(len(choices))]


def without_the_type(cells: CellSet, labels: Array, picked: TypeInBatch) -> CellSet:
    """Take the type out of its batch. A method that mixes too hard pulls other cells into it."""
    return cells.subset((cells.batches != picked.batch) | (labels != picked.cell_type))


def sorted_for_the_type(cells: CellSet, labels: Array, picked: TypeInBatch) -> CellSet:
    """Leave the batch only that type, as a cell sorter would."""
    return cells.subset((cells.batches != picked.batch) | (labels == picked.cell_type))


def with_a_batch_on_a_panel(cells: CellSet, batch: str) -> tuple[CellSet, Array]:
    """Return the cells with one batch's counts kept only on a panel of genes, and those genes.

    The panel has the genes whose log-normalised values vary most in the other batches.
    """
    is_query = cells.batches == batch
    logs = cells.subset(~is_query).log_normalised()
    variances = column_means(squared(logs)) - column_means(logs) ** 2
    n_genes = min(PANEL_GENES, cells.genes.size // 3)  # so that it is a small part of any set
    panel = np.sort(np.argsort(-variances)[:n_genes])

    entries = cells.counts.tocoo(copy=True)
    entries.data[is_query[entries.row] & ~np.isin(entries.col, panel)] = 0
    entries.eliminate_zeros()
    return with_size_factors(replace(cells, counts=entries.tocsr())), cells.genes[panel]


def transfer_cases(cells: CellSet, labels: Array, rng: np.random.Generator) -> Iterator[Case]:
    """Yield each large enough batch as a query: for all other cells, and for those less a type."""
    for batch in np.unique(cells.batches):
        is_query = cells.batches == batch
        if min(np.sum(is_query), np.sum(~is_query)) < LEAST_CELLS:
            continue
        yield transfer_case("whole", cells, labels, batch)
        shared = _shared_types(labels, is_query)
        two_types_would_remain = np.unique(labels[~is_query]).size > 2
        if shared and two_types_would_remain:
            yield transfer_case("lacking", cells, labels, batch, rng.permutation(shared)[0])


def transfer_case(
    kind: str, cells: CellSet, labels: Array, batch: str, lacking_type: str | None = None
) -> Case:
    """Return a batch as the query, with the other cells as its reference, less any lacking type."""
    is_query = cells.batches == batch
    is_reference = ~is_query & (labels != lacking_type)
    return {
        "kind": kind,
        "query": batch,
        "cells": cells.cells[is_query].tolist(),
        "reference": dict(zip(cells.cells[is_reference], labels[is_reference], strict=True)),
    }


def with_molecules_held_out(cells: CellSet, rng: np.random.Generator) -> CellSet:
    """Drop a random tenth of the molecules, whose Poisson noise is independent of the rest's.

    They are not returned: they are what the full set has and the result lacks.
    """
    if not has_whole_counts(cells):
        raise Skip("The counts are fractional, so no molecules can be held out.")
    kept = sparse.csr_matrix(cells.counts, copy=True)
    kept.data = rng.binomial(kept.data.astype(np.int64), 1 - HELD_OUT_SHARE).astype(kept.dtype)
    kept.eliminate_zeros()
    return replace(cells, counts=kept)


def with_null_genes(cells: CellSet, rng: np.random.Generator) -> CellSet:
    """Add simulated genes with no signal: a real gene's total, dealt out to the cells by depth."""
    depths = np.asarray(cells.counts.sum(axis=1), np.float64).ravel()
    gene_totals = np.asarray(cells.counts.sum(axis=0), np.float64).ravel()
    null_totals = rng.choice(gene_totals, NULL_GENES).astype(np.int64)
    null_counts = sparse.csr_matrix(rng.multinomial(null_totals, depths / depths.sum()).T)
    names = [f"{NULL_PREFIX}{number}" for number in range(NULL_GENES)]
    counts = sparse.hstack([cells.counts, null_counts], "csr", cells.counts.dtype)
    return replace(cells, counts=counts, genes=np.concatenate([cells.genes, names]))


def _shared_types(labels: Array, in_batch: Array) -> list[str]:
    """Return the types that have enough cells both in the batch and outside it."""
    shared = []
    for cell_type in np.unique(labels):
        is_of_type = labels == cell_type
        if min(np.sum(is_of_type & in_batch), np.sum(is_of_type & ~in_batch)) >= LEAST_CELLS:
            shared.append(str(cell_type))
    return shared
