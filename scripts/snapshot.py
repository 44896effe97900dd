"""Copy the part of a run that is committed."""

from pathlib import Path

from rmtspca.benchmark.results.snapshot import copy_into_snapshot

for source, target in zip(snakemake.input, snakemake.output, strict=True):
    copy_into_snapshot(Path(source), Path(target))
