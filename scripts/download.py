"""Fetch and check a dataset's files."""

import os
from pathlib import Path

from rmtspca.benchmark.data.download import download
from rmtspca.benchmark.freshness.digests import file_digest
from rmtspca.benchmark.recording import Record, recorded, terminal


@recorded(snakemake, "download")
def main(record: Record, earlier: dict[str, Record]) -> None:
    mirror = os.environ.get("RMTSPCA_MIRROR") or snakemake.config["mirror"]
    files = download(**snakemake.params.settings, cache=snakemake.config["cache"], mirror=mirror, progress=terminal())
    record.details["files"] = files
    record.watched = {path: file_digest(Path(path)) for path in files.values()}
