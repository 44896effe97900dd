"""Gather the jobs' records into one group of tables, or work out the summaries from those."""

from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.recording import stamped, watch_code
from rmtspca.benchmark.results.collect import TABLES_OF_GROUP
from rmtspca.benchmark.results.layout import PUBLISHED_FILE
from rmtspca.benchmark.results.writing import write_tables

with stamped(snakemake) as (record, earlier):
    plan = Plan.from_json(Path(snakemake.input.plan).read_text())
    if snakemake.params.group == "summaries":
        # Imported here, so that a change to a summary does not make every table again.
        from rmtspca.benchmark.results.summaries import summary_tables
        from rmtspca.benchmark.results.tables import Tables

        watch_code(record, [PUBLISHED_FILE])
        rows = summary_tables(Tables(Path(snakemake.output.tables[0]).parent))
    else:
        rows = TABLES_OF_GROUP[snakemake.params.group](plan, earlier)
    write_tables(snakemake.output.tables, plan.columns, rows)
