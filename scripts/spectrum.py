"""Compare four scalings of a replicate with the Marchenko–Pastur law."""

from rmtspca.benchmark.data.stored import CellSet, load_decomposition
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.scalings import eigenvalue_rows, fits_of_law, separable_density_rows
from rmtspca.decomposition.outliers import Decomposition


@recorded(snakemake, "spectrum")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Fit the law to the logs. The first replicate adds the counts, and Figure 1's spectra."""
    cells = CellSet.load(snakemake.input.cells)
    logs = cells.log_normalised()
    biwhitened = load_decomposition(snakemake.input.decomposition)
    for row in fits_of_law(logs, biwhitened):
        record.add_rows("spectrum", row | {"values": "log_normalised"})
    if record.keys["replicate"] > 1:
        return

    for row in fits_of_law(cells.counts, Decomposition.by_biwhitening(cells.counts)):
        record.add_rows("spectrum", row | {"values": "counts"})
    eigenvalues = eigenvalue_rows(logs, biwhitened)
    record.tables["eigenvalues"] = eigenvalues
    record.tables["separable_density"] = separable_density_rows(
        biwhitened, least=eigenvalues[-1]["unscaled"], greatest=eigenvalues[0]["unscaled"]
    )
