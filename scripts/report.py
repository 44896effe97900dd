"""Put the figures and tables on one page, and write the lines that a run ends with."""

from pathlib import Path

from rmtspca.benchmark.recording import stamped, watch_code
from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.headline import headline
from rmtspca.figures.report import TEMPLATES, write_report

with stamped(snakemake) as (record, earlier):
    watch_code(record, TEMPLATES)
    tables = Tables(Path(snakemake.input.tables[0]).parent)
    figures = [entry for other in earlier for entry in other.details.get("figures", [])]
    write_report(Path(snakemake.output.page), tables, figures)
    record.details["headline"] = headline(tables)
