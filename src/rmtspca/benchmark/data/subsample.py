"""The subsample step: one draw of cells with its genes, biwhitened once for every method that follows."""

import time

import numpy as np

from rmtspca.benchmark.data import protocol
from rmtspca.benchmark.data.stored import CELLS_FILE, CellSet, save_decomposition
from rmtspca.benchmark.step import Step
from rmtspca.common.errors import InputError, warn
from rmtspca.model.biwhitening import MIN_CELLS
from rmtspca.model.components import warn_about_spectrum
from rmtspca.model.genes import seen_enough, variable_genes
from rmtspca.model.problem import Decomposition


def run(step: Step) -> None:
    settings, filters = step.settings, step.settings["filters"]

    def count(name: str, cells: CellSet) -> CellSet:
        if cells.cells.size < MIN_CELLS or not cells.genes.size:
            raise InputError(
                f"Only {cells.cells.size} cells × {cells.genes.size} genes are left at the stage {name!r}."
            )
        step.add_rows("stages", protocol.stage(name, cells.counts.shape))
        return cells

    full = CellSet.load(step.inputs["full_set"] / CELLS_FILE)
    order = np.random.default_rng(settings["seed"]).permutation(full.cells.size)
    cells = count("draw", full.subset(order[: _draw_size(settings["cells"], full.cells.size)]))
    cells = cells.subset(genes=seen_enough(cells.counts, filters["min_cell_percent"]))
    cells = count("filtered", protocol.with_size_factors(protocol.cells_above(cells, filters["min_genes"])))
    np.save(step.out / protocol.FILTERED_GENES_FILE, cells.genes)

    matrix = cells.counts if settings["flavor"] == "seurat_v3" else cells.log_normalised()
    cells = count("selected", cells.subset(genes=variable_genes(matrix, settings["genes"], settings["flavor"])))
    cells = protocol.cells_above(cells, filters["min_selected_genes"])
    # Losing those cells can empty a rare gene.
    if not (seen := cells.counts.getnnz(axis=0) > 0).all():
        warn(f"{np.sum(~seen)} selected gene(s) are all zero in the cells that are left, and were dropped.")
    cells = count("subsample", cells.subset(genes=seen))
    cells.save(step.out / CELLS_FILE)

    started = time.process_time()
    decomposition = Decomposition.by_biwhitening(cells.log_normalised(), settings["outlier_margin"])
    warn_about_spectrum(decomposition)
    save_decomposition(step.out, decomposition)
    step.record.details = {
        "rank": decomposition.rank,
        "biwhitening_seconds": time.process_time() - started,
        "filters": filters,
        "all_cells": settings["cells"] == "all",
        "outlier_margin": settings["outlier_margin"],
    }
    summary = {"n_cells": cells.cells.size, "n_genes": cells.genes.size, "rank": decomposition.rank}
    step.add_rows("subsamples", summary | {"target_distance": decomposition.target_distance})


def _draw_size(asked: int | str, available: int) -> int:
    """At most a third: the full set contains the subsample, which favours PCA when it is little larger."""
    if asked == "all":
        return available
    if int(asked) > available // 3:
        warn(
            f"{asked:,} cells were asked for, but a draw takes at most a third of the full set: "
            f"{available // 3:,}. Set `cells: all` to use every cell, without noise reduction."
        )
    return min(int(asked), available // 3)
