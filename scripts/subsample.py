"""Draw a replicate, select its genes, and biwhiten it once for every method that follows."""

import time
from dataclasses import asdict

import numpy as np

from rmtspca.benchmark.data.stored import CellSet, save_arrays
from rmtspca.benchmark.data.subsample import draw_subsample
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.common.atomic import atomic_path
from rmtspca.model.components import warn_about_spectrum
from rmtspca.model.problem import USUAL_WEAK, Decomposition


@recorded(snakemake, "subsample")
def main(record: Record, earlier: dict[str, Record]) -> None:
    settings = snakemake.params.settings
    cells, filtered_genes, stages = draw_subsample(CellSet.load(snakemake.input.full_set), settings)
    cells.save(snakemake.output.cells)
    with atomic_path(snakemake.output.filtered_genes) as draft:
        np.save(draft, filtered_genes)

    started = time.process_time()
    decomposition = Decomposition.by_biwhitening(cells.log_normalised(), settings["outlier_margin"], USUAL_WEAK)
    warn_about_spectrum(decomposition)
    save_arrays(snakemake.output.decomposition, **asdict(decomposition))
    record.details = {
        "rank": decomposition.rank,
        "biwhitening_seconds": time.process_time() - started,
        "filters": settings["filters"],
        "all_cells": settings["cells"] == "all",
        "whole_counts": not np.any(cells.counts.data % 1),
    }
    summary = {"n_cells": cells.cells.size, "n_genes": cells.genes.size, "rank": decomposition.rank}
    record.add_rows("stages", *stages)
    record.add_rows("subsamples", summary | {"target_distance": decomposition.target_distance})
