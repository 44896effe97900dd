"""Find the outlier eigenspaces of the full set, and of its cells outside the replicate."""

from pathlib import Path

import numpy as np

from rmtspca.benchmark.data.protocol import matched_full_set, stage_row
from rmtspca.benchmark.data.stored import CellSet, save_arrays
from rmtspca.benchmark.outcomes import Skip
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.decomposition.outliers import Decomposition


@recorded(snakemake, "reference")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Write the two eigenspaces, each as genes × outliers."""
    files = snakemake.input
    full = matched_full_set(Path(files.full_set).parent, Path(files.cells).parent)
    is_drawn = np.isin(full.cells, CellSet.load(files.cells).cells)
    margin = snakemake.params.outlier_margin

    eigenspaces = {}
    for name, cells in {"full": full, "held_out": full.subset(~is_drawn)}.items():
        decomposition = Decomposition.by_biwhitening(cells.log_normalised(), margin)
        if decomposition.rank == 0:
            in_words = name.replace("_", "-")
            raise Skip(f"The {in_words} set has no outlier, so there is no noise reduction.")
        eigenspaces[name] = decomposition.outlier_vectors
        record.add_rows("stages", stage_row(f"reference_{name}", cells.counts.shape))
    save_arrays(snakemake.output.eigenspaces, **eigenspaces)
