"""One replicate: a draw of cells from the full set, with its own variable genes."""

from dataclasses import replace
from typing import Any

import numpy as np

from rmtspca.benchmark.data import protocol, studies
from rmtspca.benchmark.data.stored import CellSet, no_batches
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.seeds import seed_for
from rmtspca.benchmark.units import BATCHED_TRACKS, HALF_COUNTS, Unit
from rmtspca.check.halves import half_of
from rmtspca.common.errors import InputError, warn
from rmtspca.decomposition.biwhitening import MIN_CELLS
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.genes import seen_enough, variable_genes

STUDY_SHARE = 0.8  # the most of a dataset that a study's replicate takes, so that replicates differ


class Subsample:
    """Draws one replicate as it is made. `settings` are the params of the rule `subsample`.

    Attributes
    ----------
    cells : CellSet
        The replicate.
    filtered_genes : array
        The genes that the size factors were taken over.
    stages : list of dict
        How many cells and genes each step left.
    picked : TypeInBatch
        In a study's variant, the batch that was made uneven, and the type that decided how.
    cases : list of dict
        The queries of label transfer.
    """

    def __init__(
        self, full: CellSet, unit: Unit, labels: dict[str, str], settings: dict[str, Any]
    ) -> None:
        self._unit = unit
        self._labels = labels
        self._settings = settings
        self._rng = np.random.default_rng(self._seed(unit.genes))
        self._panel: Array = np.array([], str)
        self.stages: list[protocol.Row] = []
        self.picked = studies.TypeInBatch(batch="", cell_type="")

        cells = self._draw_cells(full)
        cells = self._alter_for_study(cells)
        cells = self._filter(cells)
        self.filtered_genes = cells.genes
        cells = self._select_genes(cells)
        cells = self._drop_empty(cells)
        if unit.track == "denoising":
            cells = studies.with_null_genes(cells, self._rng)
        self.cells = self._counted("subsample", cells)
        self.cases = self._transfer_cases() if unit.track == "transfer" else []

    def _draw_cells(self, full: CellSet) -> CellSet:
        """Return a random draw. Every role of a replicate begins with the same cells."""
        available = full.cells.size
        order = np.random.default_rng(self._seed("draw")).permutation(available)
        if self._unit.track:
            size = min(self._settings["cells"], round(STUDY_SHARE * available))
        else:
            size = _draw_size(self._settings["cells"], available)
            full = replace(full, batches=no_batches())
        return self._counted("draw", full.subset(order[:size]))

    def _alter_for_study(self, cells: CellSet) -> CellSet:
        """Hold out molecules, or take cells out of one batch, as the track and its variant ask."""
        if self._unit.track in BATCHED_TRACKS and np.unique(cells.batches).size < 2:
            raise Skip("The replicate has a single batch.")
        if self._unit.track == "denoising":
            return studies.with_molecules_held_out(cells, self._rng)
        if not self._unit.variant:
            return cells
        labels = self._labels_of(cells)
        self.picked = studies.pick_a_type(cells, labels, self._rng)
        if self._unit.variant == "lacking":
            return studies.without_the_type(cells, labels, self.picked)
        if self._unit.variant == "sorted":
            return studies.sorted_for_the_type(cells, labels, self.picked)
        return cells

    def _filter(self, cells: CellSet) -> CellSet:
        """Drop rare genes and then poor cells, and set the size factors."""
        filters = self._settings["filters"]
        cells = cells.subset(genes=seen_enough(cells.counts, filters["min_cell_percent"]))
        cells = protocol.cells_above(cells, filters["min_genes"])
        return self._counted("filtered", protocol.with_size_factors(cells))

    def _select_genes(self, cells: CellSet) -> CellSet:
        """Keep the variable genes, a query's panel, or half the counts, as the role asks."""
        unit = self._unit
        n_genes = self._settings["denoised_genes"]
        if unit.n_genes:
            values = cells.counts if unit.flavor == "seurat_v3" else cells.log_normalised()
            selected = variable_genes(values, unit.n_genes, unit.flavor)
            return self._counted("selected", cells.subset(genes=selected))
        if n_genes and n_genes < cells.genes.size:
            selected = variable_genes(cells.log_normalised(), n_genes)
            return self._counted("selected", cells.subset(genes=selected))
        if unit.genes == HALF_COUNTS:
            return self._counted("halved", _halved(cells, self._seed("half")))
        if unit.variant == "panel":
            cells, self._panel = studies.with_a_batch_on_a_panel(cells, self.picked.batch)
        return cells

    def _drop_empty(self, cells: CellSet) -> CellSet:
        """Drop the cells with too few of the selected genes, and any gene that only they had."""
        cells = protocol.cells_above(cells, self._settings["filters"]["min_selected_genes"])
        is_seen = cells.counts.getnnz(axis=0) > 0
        if not is_seen.all() and self._unit.variant != "panel":  # which empties genes on purpose
            warn(
                f"{np.sum(~is_seen)} selected gene(s) are all zero in the cells that are left, "
                "and were dropped."
            )
        return cells.subset(genes=is_seen)

    def _transfer_cases(self) -> list[studies.Case]:
        """Return every batch as a query, or in a variant the one that was altered."""
        labels = self._labels_of(self.cells)
        variant = self._unit.variant
        if not variant:
            return list(studies.transfer_cases(self.cells, labels, self._rng))
        case = studies.transfer_case(variant, self.cells, labels, self.picked.batch)
        if len(case["cells"]) < studies.LEAST_CELLS:
            raise Skip(f"Fewer than {studies.LEAST_CELLS} cells of the query pass the filters.")
        if variant == "panel":
            case["genes"] = self._panel[np.isin(self._panel, self.cells.genes)].tolist()
        return [case]

    def _counted(self, stage: str, cells: CellSet) -> CellSet:
        """Note how much a stage has left, and return it unless that is too little."""
        n_cells, n_genes = cells.counts.shape
        if n_cells < MIN_CELLS or not n_genes:
            raise InputError(
                f"Only {n_cells} cells × {n_genes} genes are left at the stage {stage!r}."
            )
        self.stages.append(protocol.stage_row(stage, cells.counts.shape))
        return cells

    def _labels_of(self, cells: CellSet) -> Array:
        return np.array([self._labels[cell] for cell in cells.cells])

    def _seed(self, use: str) -> int:
        return seed_for(self._settings["seed"], self._unit.dataset, self._unit.replicate, use)


def _halved(cells: CellSet, seed: int) -> CellSet:
    """Return a random half of each cell's molecules, on the genes that are left."""
    if not protocol.has_whole_counts(cells):
        raise Skip("The counts are fractional, so they cannot be split into halves.")
    half = protocol.with_size_factors(replace(cells, counts=half_of(cells.counts, seed)))
    return half.subset(genes=half.counts.getnnz(axis=0) > 0)


def _draw_size(asked: int | str, available: int) -> int:
    """Return the number of cells to draw, which is at most a third unless all are asked for.

    The full set contains the subsample, which favours PCA when it is little larger.
    """
    if asked == "all":
        return available
    most = available // 3
    if int(asked) > most:
        warn(
            f"{asked:,} cells were asked for, but a draw takes at most a third of the full set: "
            f"{most:,}. Set `cells: all` to use every cell, without noise reduction."
        )
    return min(int(asked), most)
