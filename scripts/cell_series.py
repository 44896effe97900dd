"""Classify the same cells after fits on more and more cells, for each method that declares `cell_series`."""

import runpy
from pathlib import Path

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.data.stored import CellSet, load_labels
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.cell_series import cell_series


@recorded(snakemake, "cell_series")
def main(record: Record, earlier: dict[str, Record]) -> None:
    methods = {name: runpy.run_path(script)["embed"] for name, script in snakemake.params.scripts.items()}
    full = matched_full_set(Path(snakemake.input.full_set).parent, Path(snakemake.input.cells).parent)
    drawn, labels = CellSet.load(snakemake.input.cells).cells, load_labels(snakemake.input.labels)
    record.add_rows("cell_series", *cell_series(full, drawn, labels, methods, snakemake.params.settings))
