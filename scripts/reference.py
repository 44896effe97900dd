"""Find the outlier eigenspaces of the full set, and of its cells outside the replicate."""

from pathlib import Path

from rmtspca.benchmark.data.protocol import matched_full_set, stage
from rmtspca.benchmark.data.stored import CellSet, save_arrays
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.reference import reference_spaces


@recorded(snakemake, "reference")
def main(record: Record, earlier: dict[str, Record]) -> None:
    full = matched_full_set(Path(snakemake.input.full_set).parent, Path(snakemake.input.cells).parent)
    drawn, spaces = CellSet.load(snakemake.input.cells).cells, {}
    for name, cells, vectors in reference_spaces(full, drawn, snakemake.params.settings["outlier_margin"]):
        spaces[name] = vectors
        record.add_rows("stages", stage(f"reference_{name}", cells.counts.shape))
    save_arrays(snakemake.output.eigenspaces, **spaces)
