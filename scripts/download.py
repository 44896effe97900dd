"""Fetch and check a dataset's files."""

import os

from rmtspca.benchmark.data.download import download
from rmtspca.benchmark.recording import Record, recorded, terminal


@recorded(snakemake, "download")
def main(record: Record, earlier: dict[str, Record]) -> None:
    mirror = os.environ.get("RMTSPCA_MIRROR") or snakemake.config["mirror"]
    sources, cache = snakemake.params.sources, snakemake.config["cache"]
    record.details["files"] = download(
        snakemake.wildcards.dataset, sources, cache, mirror, terminal()
    )
    record.watch(record.details["files"].values())
