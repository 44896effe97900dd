"""Write the full set on a replicate's genes, for `replicate_input("full_counts.h5ad")`."""

from pathlib import Path

from rmtspca.benchmark.data.protocol import matched_full_set
from rmtspca.benchmark.methods.admission import depend_on_what_is_used
from rmtspca.benchmark.methods.inputs import write_h5ad
from rmtspca.benchmark.recording import Record, recorded


@recorded(snakemake, "full_set_files")
def main(record: Record, earlier: dict[str, Record]) -> None:
    full = matched_full_set(Path(snakemake.input.full_set).parent, Path(snakemake.input.cells).parent)
    rank, seed = earlier["subsample"].details["rank"], snakemake.params.settings["seed"]
    write_h5ad(snakemake.output.counts_h5ad, full.counts, full, rank, seed)
    depend_on_what_is_used(record, earlier, full_set=True)
