"""Run the command of a `method(...)` on a replicate, unless its last result would only be repeated."""

from rmtspca.benchmark.freshness.kept import keep, restore
from rmtspca.benchmark.methods.runner import run_method
from rmtspca.benchmark.recording import Record, recorded

params = snakemake.params
if not restore(snakemake):

    @recorded(snakemake, "method", further_jobs=params.further_jobs, method=params.settings["name"])
    def main(record: Record, earlier: dict[str, Record]) -> None:
        is_further = snakemake.resources.attempt > snakemake.config["attempts"]
        run_method(record, earlier, params.settings, params.places, snakemake.threads, is_further)

    keep(Record.read(snakemake.output.record), snakemake.output)
