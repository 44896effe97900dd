"""Store the config, the methods and the metrics of this run."""

from rmtspca.benchmark.recording import stamped
from rmtspca.common.atomic import write_text

with stamped(snakemake):
    write_text(snakemake.output.plan, snakemake.params.plan)
