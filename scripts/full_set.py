"""Drop poor cells and rare genes, and draw the full set."""

from rmtspca.benchmark.data.quality import Dataset, against_expected, draw_full_set
from rmtspca.benchmark.data.stored import load_labels
from rmtspca.benchmark.recording import Record, recorded


@recorded(snakemake, "full_set")
def main(record: Record, earlier: dict[str, Record]) -> None:
    settings = snakemake.params.settings
    full, stages = draw_full_set(Dataset.load(snakemake.input.counts), load_labels(snakemake.input.labels), settings)
    full.save(snakemake.output.cells)
    record.add_rows("stages", *stages)
    record.add_rows("qc_checks", *against_expected(stages, settings["expected"]))
