"""Fetch and check a dataset's files."""

import os

from rmtspca.benchmark.data.download import download
from rmtspca.benchmark.recording import Record, recorded, terminal


@recorded(snakemake, "download")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """Note in the record where each file is, and its content."""
    files = download(
        snakemake.wildcards.dataset,
        snakemake.params.sources,
        cache=snakemake.config["cache"],
        mirror=os.environ.get("RMTSPCA_MIRROR") or snakemake.config["mirror"],
        progress=terminal(),
    )
    record.details["files"] = files
    record.watch(files.values())
