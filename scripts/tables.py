"""Gather the jobs' records into one group of tables, or work out the summaries from those."""

from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.recording import stamped, watch_code
from rmtspca.benchmark.results import collect, layout
from rmtspca.benchmark.results.writing import write_tables

with stamped(snakemake) as (record, earlier):
    plan = Plan.from_json(Path(snakemake.input.plan).read_text())
    if snakemake.params.group == "summaries":
        from rmtspca.benchmark.results.summaries import (  # pandas is slow to import
            Tables,
            summary_tables,
        )

        watch_code(record, [layout.PUBLISHED_FILE])
        rows = summary_tables(Tables(Path(snakemake.output.tables[0]).parent))
    else:
        rows = getattr(collect, f"{snakemake.params.group}_tables")(plan, earlier)
    write_tables(snakemake.output.tables, plan.columns, rows)
