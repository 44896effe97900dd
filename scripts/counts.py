"""Read a dataset's files into one matrix, with the labels kept apart."""

import json

from rmtspca.benchmark.data.counts import read_dataset
from rmtspca.benchmark.data.protocol import stage_row
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.common.atomic import atomic_path, write_text


@recorded(snakemake, "counts")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Write the counts and the labels."""
    settings = dict(snakemake.params.items(), dataset=snakemake.wildcards.dataset)
    adata, labels = read_dataset(settings, earlier["download"].details["files"])
    with atomic_path(snakemake.output.counts) as draft:
        adata.write_h5ad(draft, compression="lzf", convert_strings_to_categoricals=False)
    write_text(snakemake.output.labels, json.dumps(labels))
    record.add_rows("stages", stage_row("read", adata.shape))
