"""Draw a replicate, select its genes, and biwhiten it once for every method that follows."""

import json
import time
import warnings
from dataclasses import asdict

import numpy as np

from rmtspca.benchmark.data.protocol import has_whole_counts
from rmtspca.benchmark.data.stored import CellSet, load_labels, save_arrays
from rmtspca.benchmark.data.subsample import Subsample
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.seeds import seed_of
from rmtspca.benchmark.units import Unit
from rmtspca.common.atomic import atomic_path, write_text
from rmtspca.common.errors import RMTWarning
from rmtspca.decomposition.outliers import Decomposition
from rmtspca.decomposition.problem import USUAL_WEAK
from rmtspca.linalg.matrices import scaled
from rmtspca.solvers.components import warn_about_spectrum


def biwhiten_reference(cells: CellSet, query: str, margin: float | None) -> Decomposition:
    """Biwhiten the cells outside the batch `query`, whose own get the scale 0.

    A query on a panel is a block of zeros in the other genes, which no scales can even out.
    """
    is_reference = cells.batches != query
    X = scaled(cells.log_normalised(), is_reference, np.ones(cells.genes.size))
    with warnings.catch_warnings(action="ignore", category=RMTWarning):  # of the emptied cells
        return Decomposition.by_biwhitening(X, margin, USUAL_WEAK)


@recorded(snakemake, "subsample")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Write the replicate, its biwhitening, and the rank and seed that methods are to use."""
    settings = dict(snakemake.params.items())
    unit = Unit.of(snakemake.wildcards)
    full = CellSet.load(snakemake.input.full_set)
    subsample = Subsample(full, unit, load_labels(snakemake.input.labels), settings)
    cells = subsample.cells
    cells.save(snakemake.output.cells)
    write_text(snakemake.output.cases, json.dumps(subsample.cases))
    with atomic_path(snakemake.output.filtered_genes) as draft:
        np.save(draft, subsample.filtered_genes)

    started = time.process_time()
    margin = settings["outlier_margin"]
    if unit.variant == "panel":
        decomposition = biwhiten_reference(cells, subsample.picked.batch, margin)
    else:
        decomposition = Decomposition.by_biwhitening(cells.log_normalised(), margin, USUAL_WEAK)
        warn_about_spectrum(decomposition)
    biwhitening_seconds = time.process_time() - started
    save_arrays(snakemake.output.decomposition, **asdict(decomposition))
    for_methods = {"rank": decomposition.rank, "seed": seed_of(snakemake, "method")}
    write_text(snakemake.output.settings, json.dumps(for_methods))

    record.details = {
        "rank": decomposition.rank,
        "biwhitening_seconds": biwhitening_seconds,
        "lacking_type": subsample.picked.cell_type if unit.variant == "lacking" else "",
        "sorted_batch": subsample.picked.batch if unit.variant == "sorted" else "",
        "filters": settings["filters"],
        "all_cells": settings["cells"] == "all",
        "whole_counts": has_whole_counts(cells),
    }
    summary = {
        "n_cells": cells.cells.size,
        "n_genes": cells.genes.size,
        "rank": decomposition.rank,
        "target_distance": decomposition.target_distance,
    }
    record.add_rows("stages", *subsample.stages)
    record.add_rows("subsamples", summary)
