"""Run the command of a `method(...)` on a replicate, unless its last result would only be repeated."""

from rmtspca.benchmark.freshness.kept import keep, restore
from rmtspca.benchmark.methods.runner import run_method
from rmtspca.benchmark.recording import Record, recorded

if not restore(snakemake):

    @recorded(snakemake, "method", method=snakemake.params.settings["name"])
    def main(record: Record, earlier: dict[str, Record]) -> None:
        run_method(record, earlier, snakemake.params.settings, snakemake.params.places, snakemake.threads)

    keep(Record.read(snakemake.output.record), snakemake.output)
