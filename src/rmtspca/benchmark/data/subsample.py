"""One replicate: a draw of cells from the full set, with its own variable genes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rmtspca.benchmark.data import protocol, studies
from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.seeds import seed_for
from rmtspca.benchmark.units import BATCHED_TRACKS, HALF_COUNTS, LACKING, Unit
from rmtspca.check.halves import half_of
from rmtspca.common.errors import InputError, warn
from rmtspca.decomposition.biwhitening import MIN_CELLS
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.genes import seen_enough, variable_genes

STUDY_SHARE = 0.8  # the most of a dataset that a study's replicate takes, so that replicates differ


class Subsample(NamedTuple):
    cells: CellSet
    filtered_genes: Array  # those that the size factors were taken over
    stages: list[protocol.Row]
    lacking_type: str  # which one batch has lost
    cases: list[dict[str, Any]]  # of label transfer


def draw_subsample(
    full: CellSet, unit: Unit, labels: dict[str, str], settings: dict[str, Any]
) -> Subsample:
    filters, stages, axes = (
        settings["filters"],
        [],
        (settings["seed"], unit.dataset, unit.replicate),
    )

    def count(name: str, cells: CellSet) -> CellSet:
        if cells.cells.size < MIN_CELLS or not cells.genes.size:
            raise InputError(
                f"Only {cells.cells.size} cells × {cells.genes.size} genes are left at the stage {name!r}."
            )
        stages.append(protocol.stage(name, cells.counts.shape))
        return cells

    order = np.random.default_rng(seed_for(*axes, "draw")).permutation(full.cells.size)
    size = (
        min(settings["cells"], round(STUDY_SHARE * order.size))
        if unit.track
        else _draw_size(settings["cells"], order.size)
    )
    cells = count(
        "draw",
        (full if unit.track else replace(full, batches=full.batches[:0])).subset(order[:size]),
    )
    rng, lacking = np.random.default_rng(seed_for(*axes, unit.genes)), ""
    if unit.track in BATCHED_TRACKS and np.unique(cells.batches).size < 2:
        raise Skip("The replicate has a single batch.")
    if unit.genes == LACKING:
        cells, lacking = studies.without_a_type(
            cells, np.array([labels[cell] for cell in cells.cells]), rng
        )
    elif unit.track == "denoising":
        cells = studies.with_molecules_held_out(cells, rng)
    cells = cells.subset(genes=seen_enough(cells.counts, filters["min_cell_percent"]))
    cells = count(
        "filtered", protocol.with_size_factors(protocol.cells_above(cells, filters["min_genes"]))
    )
    filtered_genes = cells.genes

    if unit.n_genes:
        matrix = cells.counts if unit.flavor == "seurat_v3" else cells.log_normalised()
        cells = count(
            "selected", cells.subset(genes=variable_genes(matrix, unit.n_genes, unit.flavor))
        )
    elif unit.track == "denoising" and (settings["denoised_genes"] or np.inf) < cells.genes.size:
        cells = count(
            "selected",
            cells.subset(genes=variable_genes(cells.log_normalised(), settings["denoised_genes"])),
        )
    elif unit.genes == HALF_COUNTS:
        cells = count("halved", _halved(cells, seed_for(*axes, "half")))
    cells = protocol.cells_above(cells, filters["min_selected_genes"])
    # Losing those cells can empty a rare gene.
    if not (seen := cells.counts.getnnz(axis=0) > 0).all():
        warn(
            f"{np.sum(~seen)} selected gene(s) are all zero in the cells that are left, and were dropped."
        )
    cells, cases = cells.subset(genes=seen), []
    if unit.track == "denoising":
        cells = studies.with_null_genes(cells, rng)
    elif unit.track == "transfer":
        cases = list(
            studies.transfer_cases(cells, np.array([labels[cell] for cell in cells.cells]), rng)
        )
    return Subsample(count("subsample", cells), filtered_genes, stages, lacking, cases)


def _halved(cells: CellSet, seed: int) -> CellSet:
    if np.any(cells.counts.data % 1):
        raise Skip("The counts are fractional, so they cannot be split into halves.")
    half = protocol.with_size_factors(replace(cells, counts=half_of(cells.counts, seed)))
    return half.subset(genes=half.counts.getnnz(axis=0) > 0)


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
