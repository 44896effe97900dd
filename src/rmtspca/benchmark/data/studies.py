"""What the tracks of a whole study do to a replicate: leave a type out, choose queries, or hold out molecules."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.linalg.matrices import Array

HELD_OUT_SHARE = 0.1
NULL_GENES, NULL_PREFIX = 100, "simulated-null-"
LEAST_CELLS = 10  # of a type on each side of a batch, for it to be left out; and of a query


def without_a_type(cells: CellSet, labels: Array, rng: np.random.Generator) -> tuple[CellSet, str]:
    """One type is taken out of one batch. A method that mixes too hard then pulls other cells into it."""
    pairs = [
        (batch, kind)
        for batch in np.unique(cells.batches)
        for kind in _shared_types(labels, cells.batches == batch)
    ]
    if not pairs:
        raise Skip(
            f"No cell type has {LEAST_CELLS} cells both in a batch and outside it, so none can be left out."
        )
    batch, kind = pairs[rng.integers(len(pairs))]
    return cells.subset((cells.batches != batch) | (labels != kind)), kind


def transfer_cases(
    cells: CellSet, labels: Array, rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """Each batch is the query twice: for a reference of all other cells, and for one that lacks one of its types."""
    for batch in np.unique(cells.batches):
        if min((is_query := cells.batches == batch).sum(), np.sum(~is_query)) >= LEAST_CELLS:
            shared = (
                _shared_types(labels, is_query) if np.unique(labels[~is_query]).size > 2 else []
            )
            for lacking in ["", *rng.permutation(shared)[:1]]:
                known = ~is_query & (labels != lacking)
                yield {
                    "query": batch,
                    "reference": dict(zip(cells.cells[known], labels[known], strict=True)),
                }


def with_molecules_held_out(cells: CellSet, rng: np.random.Generator) -> CellSet:
    """Under Poisson noise, the noise of what is kept says nothing of the noise of the rest."""
    if np.any(cells.counts.data % 1):
        raise Skip("The counts are fractional, so no molecules can be held out.")
    kept = sparse.csr_matrix(cells.counts, copy=True)
    kept.data = rng.binomial(kept.data.astype(np.int64), 1 - HELD_OUT_SHARE).astype(kept.dtype)
    kept.eliminate_zeros()
    return replace(cells, counts=kept)


def with_null_genes(cells: CellSet, rng: np.random.Generator) -> CellSet:
    """Simulated genes with no signal: each has the total of a real gene, dealt out to the cells by their depth."""
    depths, totals = (
        np.asarray(cells.counts.sum(axis=axis), np.float64).ravel() for axis in (1, 0)
    )
    null = rng.multinomial(rng.choice(totals, NULL_GENES).astype(np.int64), depths / depths.sum()).T
    names = [f"{NULL_PREFIX}{number}" for number in range(NULL_GENES)]
    counts = sparse.hstack([cells.counts, sparse.csr_matrix(null)], "csr", cells.counts.dtype)
    return replace(cells, counts=counts, genes=np.concatenate([cells.genes, names]))


def _shared_types(labels: Array, inside: Array) -> list[str]:
    counts = {
        kind: (np.sum(inside & (labels == kind)), np.sum(~inside & (labels == kind)))
        for kind in np.unique(labels)
    }
    return [str(kind) for kind, sides in counts.items() if min(sides) >= LEAST_CELLS]
