"""Draw a replicate, select its genes, and biwhiten it once for every method that follows."""

import json
import time
from dataclasses import asdict

import numpy as np

from rmtspca.benchmark.data.stored import CellSet, load_labels, save_arrays
from rmtspca.benchmark.data.subsample import draw_subsample
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.seeds import seed_of
from rmtspca.benchmark.units import Unit
from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import USUAL_WEAK
from rmtspca.solvers.components import warn_about_spectrum


@recorded(snakemake, "subsample")
def main(record: Record, earlier: dict[str, Record]) -> None:
    settings, unit = dict(snakemake.params.items()), Unit.of(snakemake.wildcards)
    full, labels = CellSet.load(snakemake.input.full_set), load_labels(snakemake.input.labels)
    cells, filtered_genes, stages, lacking_type, cases = draw_subsample(
        full, unit, labels, settings
    )
    write_text(snakemake.output.cases, json.dumps(cases))
    cells.save(snakemake.output.cells)
    with atomic_path(snakemake.output.filtered_genes) as draft:
        np.save(draft, filtered_genes)

    started = time.process_time()
    decomposition = Decomposition.by_biwhitening(
        cells.log_normalised(), settings["outlier_margin"], USUAL_WEAK
    )
    warn_about_spectrum(decomposition)
    save_arrays(snakemake.output.decomposition, **asdict(decomposition))
    write_text(
        snakemake.output.settings,
        json.dumps({"rank": decomposition.rank, "seed": seed_of(snakemake, "method")}),
    )
    record.details = {
        "rank": decomposition.rank,
        "biwhitening_seconds": time.process_time() - started,
        "lacking_type": lacking_type,
        "filters": settings["filters"],
        "all_cells": settings["cells"] == "all",
        "whole_counts": not np.any(cells.counts.data % 1),
    }
    summary = {"n_cells": cells.cells.size, "n_genes": cells.genes.size, "rank": decomposition.rank}
    record.add_rows("stages", *stages)
    record.add_rows("subsamples", summary | {"target_distance": decomposition.target_distance})
