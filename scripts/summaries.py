"""Work out the claims, the leaderboard, and the means over replicates."""

from pathlib import Path

from rmtspca.benchmark.recording import stamped
from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.benchmark.results.summaries import summary_tables
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.writing import write_tables

with stamped(snakemake):
    found = summary_tables(Tables(Path(snakemake.input.tables[0]).parent))
    boards = {name: tuple(found[name]) for name in ("leaderboard", "leaderboard_unselected")}  # metrics add columns
    write_tables(snakemake.output.tables, COLUMNS | boards, found)
