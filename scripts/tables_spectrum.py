"""Tabulate the spectra, for Figures 1 and S6."""

from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.collect import spectrum_tables
from rmtspca.benchmark.results.writing import write_tables

with stamped(snakemake) as (record, earlier):
    plan = Plan.from_json(Path(snakemake.input.plan).read_text())
    write_tables(snakemake.output.tables, plan.columns, spectrum_tables(plan, earlier))
