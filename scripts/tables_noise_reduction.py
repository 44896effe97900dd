"""Tabulate the metrics of loadings, for Figures 2 and S7 to S9."""

from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.collect import noise_reduction_tables
from rmtspca.benchmark.results.writing import write_tables

with stamped(snakemake) as (record, earlier):
    plan = Plan.from_json(Path(snakemake.input.plan).read_text())
    write_tables(snakemake.output.tables, plan.columns, noise_reduction_tables(plan, earlier))
