"""Compare four scalings of a replicate with the Marchenko–Pastur law."""

from rmtspca.benchmark.data.stored import CellSet, load_decomposition
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.scalings import densities, fits_of_law
from rmtspca.decomposition.outliers import Decomposition


@recorded(snakemake, "spectrum")
def main(record: Record, earlier: dict[str, Record]) -> None:
    cells = CellSet.load(snakemake.input.cells)
    matrices = {
        "log_normalised": (
            cells.log_normalised(),
            load_decomposition(snakemake.input.decomposition),
        )
    }
    if record.keys["replicate"] == 1:
        matrices["counts"] = (cells.counts, Decomposition.by_biwhitening(cells.counts))
        record.tables["eigenvalues"], record.tables["separable_density"] = densities(
            *matrices["log_normalised"]
        )
    for values, (X, biwhitened) in matrices.items():
        record.add_rows(
            "spectrum", *(row | {"values": values} for row in fits_of_law(X, biwhitened))
        )
