"""The filters that make a subsample, and that put the full set through the same steps."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.records import Record
from rmtspca.preprocessing.genes import TARGET_TOTAL

FILTERED_GENES_FILE = "filtered_genes.npy"
Row = dict[str, Any]


def stage_row(name: str, shape: tuple[Any, Any]) -> Row:
    """Return a row of stages.tsv: how many cells and genes a step has left."""
    return {"stage": name, "cells_left": int(shape[0]), "genes_left": int(shape[1])}


def cells_above(cells: CellSet, min_genes: int) -> CellSet:
    """Return the cells in which more than this many genes are seen."""
    return cells.subset(cells.counts.getnnz(axis=1) > min_genes)


def with_size_factors(cells: CellSet) -> CellSet:
    """Return the cells with size factors from their present genes, to be kept through selection."""
    totals = cells.counts @ np.ones(cells.genes.size)
    return replace(cells, size_factors=totals / TARGET_TOTAL)


def has_whole_counts(cells: CellSet) -> bool:
    """Return whether every count is a whole number."""
    return not np.any(cells.counts.data % 1)


def matched_full_set(full_set_folder: Path, subsample_folder: Path) -> CellSet:
    """Return the full set on a subsample's genes, with size factors over its filtered genes."""
    details = Record.read(subsample_folder).details
    if details["all_cells"]:
        raise Skip("The subsample is the whole dataset, so there is no larger set to compare with.")
    filtered_genes = np.load(subsample_folder / FILTERED_GENES_FILE)
    selected_genes = CellSet.load(subsample_folder / CELLS_FILE).genes

    full = CellSet.load(full_set_folder / CELLS_FILE)
    full = full.subset(genes=np.isin(full.genes, filtered_genes))
    full = with_size_factors(cells_above(full, details["filters"]["min_genes"]))
    full = full.subset(genes=np.isin(full.genes, selected_genes))
    return cells_above(full, details["filters"]["min_selected_genes"])
