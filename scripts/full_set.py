"""Drop poor cells and rare genes, and draw the full set."""

import anndata

from rmtspca.benchmark.data.quality import against_expected, draw_full_set
from rmtspca.benchmark.data.stored import load_labels
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.seeds import seed_of


@recorded(snakemake, "full_set")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Write the full set, and add how many cells and genes each stage left."""
    settings = dict(snakemake.params.items(), seed=seed_of(snakemake, "full set"))
    adata = anndata.read_h5ad(snakemake.input.counts)
    full, stages = draw_full_set(adata, load_labels(snakemake.input.labels), settings)
    full.save(snakemake.output.cells)
    record.add_rows("stages", *stages)
    record.add_rows("qc_checks", *against_expected(stages, snakemake.params.expected))
