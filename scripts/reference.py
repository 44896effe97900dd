"""Find the outlier eigenspaces of the full set, and of its cells outside the replicate."""

from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set, stage
from rmtspca.benchmark.data.stored import CellSet, save_arrays
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.decomposition.outliers import Decomposition


@recorded(snakemake, "reference")
def main(record: Record, earlier: dict[str, Record]) -> None:
    full = matched_full_set(
        Path(snakemake.input.full_set).parent, Path(snakemake.input.cells).parent
    )
    is_drawn, spaces = np.isin(full.cells, CellSet.load(snakemake.input.cells).cells), {}
    for name, cells in (("full", full), ("held_out", full.subset(~is_drawn))):
        if (
            found := Decomposition.by_biwhitening(
                cells.log_normalised(), snakemake.params.outlier_margin
            )
        ).rank == 0:
            raise Skip(
                f"The {name.replace('_', '-')} set has no outlier, so there is no noise reduction."
            )
        spaces[name] = found.outlier_vectors
        record.add_rows("stages", stage(f"reference_{name}", cells.counts.shape))
    save_arrays(snakemake.output.eigenspaces, **spaces)
