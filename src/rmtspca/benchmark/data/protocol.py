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


def stage(name: str, shape: tuple[Any, Any]) -> Row:
    """A row of the stages table."""
    return {"stage": name, "cells_left": int(shape[0]), "genes_left": int(shape[1])}


def cells_above(cells: CellSet, min_genes: int) -> CellSet:
    return cells.subset(cells.counts.getnnz(axis=1) > min_genes)


def with_size_factors(cells: CellSet) -> CellSet:
    """Set once, before gene selection, and never recomputed."""
    return replace(cells, size_factors=cells.counts @ np.ones(cells.genes.size) / TARGET_TOTAL)


def matched_full_set(full_set_folder: Path, subsample_folder: Path) -> CellSet:
    """The full set on a subsample's gene lists, with its own size factors over the same genes."""
    details = Record.read(subsample_folder).details
    if details["all_cells"]:
        raise Skip("The subsample is the whole dataset, so there is no larger set to compare with.")
    full = CellSet.load(full_set_folder / CELLS_FILE)
    full = full.subset(genes=np.isin(full.genes, np.load(subsample_folder / FILTERED_GENES_FILE)))
    full = with_size_factors(cells_above(full, details["filters"]["min_genes"]))
    full = full.subset(genes=np.isin(full.genes, CellSet.load(subsample_folder / CELLS_FILE).genes))
    return cells_above(full, details["filters"]["min_selected_genes"])
