"""Draw the figures of one batch, from the tables alone."""

from pathlib import Path

from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.render import render

with stamped(snakemake) as (record, earlier):
    tables = Tables(Path(snakemake.input.tables[0]).parent)
    folder = Path(snakemake.output.png[0]).parent
    record.details["figures"] = []  # for the report
    for entry in snakemake.params.figures:
        rendered = render(entry, tables, folder)
        record.details["figures"].append(entry | rendered._asdict())
